// What Emscripten makes of web/core/link.cpp. Pointers are numbers.
export interface LinkCore {
  HEAPU8: Uint8Array;
  HEAPF64: Float64Array;
  _mvd_link_begin(session: number): void;
  _mvd_link_room(bytes: number): number;
  _mvd_link_take(cameAt: number): void;
  _mvd_link_poll(now: number): void;
  _mvd_link_next(): number;
  _mvd_link_bytes(): number;
  _mvd_link_size(): number;
  _mvd_link_time(): number;
  _mvd_link_ask_for_keyframe(): void;
  _mvd_link_control(): number;
  _mvd_link_needs_token(): number;
  _mvd_link_claim(): void;
  _mvd_link_release(): void;
  _mvd_link_send(): number;
  _mvd_link_pose_name(field: number): number;
  _mvd_link_pose_field(field: number): void;
  _mvd_link_send_pose(): number;
  UTF8ToString(text: number): string;
  _mvd_link_trouble(now: number): number;
  _mvd_link_figures(now: number, outputDelay: number): number;
}

export default function load(options?: {wasmBinary: ArrayBuffer}): Promise<LinkCore>;
