"""The parts of a host pipeline, as a recipe's TOML table and a manifest's `host` field."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

TWELVE_LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")

_Order = Annotated[int, Meta(ge=1, le=8)]
_LowHz = Annotated[float, Meta(ge=0.05, le=20)]
_Seconds = Annotated[float, Meta(ge=0.01, le=10)]
_Samples = Annotated[int, Meta(ge=8, le=2000)]


class _Part(Struct, frozen=True, forbid_unknown_fields=True, tag_field="kind"):
    pass


class Highpass(_Part, frozen=True, tag="highpass"):
    """Butterworth, run forwards and backwards."""

    cutoff_hz: _LowHz = 0.5
    order: _Order = 2


class Bandpass(_Part, frozen=True, tag="bandpass"):
    """Butterworth, run forwards and backwards."""

    low_hz: _LowHz = 0.5
    high_hz: Annotated[float, Meta(gt=20, le=450)] = 40.0
    order: _Order = 3


class Medians(_Part, frozen=True, tag="medians"):
    """Subtracts a baseline. The first median takes out P and QRS, the second the T wave."""

    first_s: _Seconds = 0.2
    second_s: _Seconds = 0.6


class SavitzkyGolay(_Part, frozen=True, tag="savitzky_golay"):
    """Polynomial smoothing, less a trend of straight lines joined every `trend_s`."""

    window_s: Annotated[float, Meta(ge=0.01, le=0.5)] = 0.036
    order: _Order = 3
    trend_s: Annotated[float, Meta(ge=0.2, le=30)] = 1.0


class Wavelet(_Part, frozen=True, tag="wavelet"):
    """Drops the levels below about `baseline_hz`, and shrinks those above about `noise_hz`."""

    wavelet: str = "db6"
    baseline_hz: _LowHz = 0.35
    noise_hz: Annotated[float, Meta(ge=5, le=500)] = 45.0

    def __post_init__(self) -> None:
        import pywt

        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise ValueError(f"'{self.wavelet}' is no discrete wavelet, such as db6 or sym4")


class BeatWindow(_Part, frozen=True, tag="beat"):
    """One row a beat: the R peak and this many samples to either side."""

    before: _Samples = 130
    after: _Samples = 129


class Segment(_Part, frozen=True, tag="segment"):
    """One row for each stretch of this length."""

    seconds: Annotated[float, Meta(ge=1, le=600)] = 10.0


Denoiser = Highpass | Bandpass | Medians | SavitzkyGolay | Wavelet


class HostPipeline(Struct, frozen=True, forbid_unknown_fields=True):
    rate_hz: Annotated[float, Meta(ge=100, le=1000)] = 360.0  #: every input is brought to this
    leads: Annotated[tuple[str, ...], Meta(max_length=32)] = ()  #: by name; none is any one lead
    #: "qrs" makes the median QRS complex 1 high; "window" stretches each window from 0 to 1.
    gain: Literal["millivolts", "qrs", "window"] = "millivolts"
    denoiser: Denoiser | None = None
    locator: Literal["core", "teo"] = "core"
    window: BeatWindow | Segment = BeatWindow()

    def __post_init__(self) -> None:
        if isinstance(self.denoiser, Bandpass) and self.denoiser.high_hz >= self.rate_hz / 2:
            raise ValueError("the band-pass's high_hz must be under half of rate_hz")
        if len({lead.lower() for lead in self.leads} - {""}) != len(self.leads):
            raise ValueError("every lead needs a name of its own")

    @property
    def segments(self) -> bool:
        """Whether a row is a segment rather than a beat."""
        return isinstance(self.window, Segment)

    @property
    def width(self) -> int:
        """Samples in a window."""
        if isinstance(self.window, Segment):
            return round(self.window.seconds * self.rate_hz)
        return self.window.before + 1 + self.window.after
