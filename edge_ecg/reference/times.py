"""The times that the stages share, as in `ecg_times.h`: seconds in Q10, which here never wrap."""

SECOND_Q10 = 1024
TICK_Q10 = 8
STEP_Q10 = 32  #: of the waveform network
REFRACTORY_Q10 = 195
BEAT_REACH_Q10 = 200
NEAR_Q10 = 300
T_WAVE_END_Q10 = 512
LOOKAHEAD_Q10 = 1216
LONGEST_WAIT_Q10 = 2048
FIRST_WAIT_Q10 = 3072
LONGEST_RR_Q10 = 4096
LONG_GAP_Q10 = 12288
LONG_NOISE_Q10 = 61440
