// Stand-ins for hardware encoders, under their real names. Each has the real one's properties and
// bad habits, as its source shows them, around an x264enc.
#pragma once

namespace mvd::test {

/// Their `stats` has the int "kbit-rate", as they have last been set to it.
void register_devices();

}  // namespace mvd::test
