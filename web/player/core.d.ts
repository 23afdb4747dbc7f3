// What Emscripten makes of web/core/binding.cpp. Pointers and flags are numbers.
export interface Core {
  HEAPU8: Uint8Array;
  UTF8ToString(pointer: number): string;
  _mvd_open(): number;
  _mvd_close(session: number): void;
  _mvd_room(session: number, bytes: number): number;
  _mvd_read(session: number, time: number, afterLoss: number): number;
  _mvd_add(session: number, id: number, width: number, height: number, form: number,
    isFullRange: number, needsDepth: number): number;
  _mvd_add_unseen(session: number, id: number, width: number, height: number): number;
  _mvd_suits_shaders(session: number): number;
  _mvd_find_disparity(session: number, left: number): number;
  _mvd_full_range_matrix(session: number): number;
  _mvd_stand_in(session: number, index: number): number;
  _mvd_find_data(session: number): number;
  _mvd_find_panel(session: number, panel: number): number;
  _mvd_attached(session: number): number;
  _mvd_restored(session: number): number;
  _mvd_decoded(session: number): number;
  _mvd_time(session: number): number;
  _mvd_find_depth(session: number): number;
  _mvd_depth(session: number): number;
  _mvd_report_lateness(session: number, time: number, lateness: number): void;
  _mvd_set_fusion(session: number, fuses: number, split: number): void;
  _mvd_wants_keyframe(session: number): number;
  _mvd_answer(session: number): number;
  _mvd_take_message(session: number): number;
}

export default function load(options?: {wasmBinary: ArrayBuffer}): Promise<Core>;
