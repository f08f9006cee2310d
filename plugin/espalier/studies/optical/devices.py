"""What light and copper cost. The optical figures are Liu's, but for the loss limit, which he does not give."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from espalier.core import options
from espalier.core.errors import InputError
from espalier.formats.toml_file import read_toml

NM_PER_UM, NM_PER_MM, NM_PER_CM = 1e3, 1e6, 1e7
_BAD_FILE = 1220
_LIMITS = {"channels": (1, 1024), "max_loss_db": (0.01, 1000), "pitch_um": (0.1, 1000), "merge_um": (1, 1e5)}
_ABOVE_ZERO = ("modulator_pj", "wire_ff_per_um", "volts", "activity", "gbps")


@dataclass(frozen=True)
class Devices:
    """The keys of a devices file. Energies are for one bit of data."""

    modulator_pj: float = 0.511
    detector_pj: float = 0.374
    propagation_db_per_cm: float = 1.5
    crossing_db: float = 0.52
    max_loss_db: float = 15.0  # from a modulator to a detector
    channels: int = 32  # wavelengths in a waveguide
    pitch_um: float = 5.0  # the least between waveguides that run side by side
    reach_um: float = 100.0  # how far a link may move to share a waveguide
    merge_um: float = 1000.0  # pins of a bus that are nearer than this share their converters' place
    wire_ff_per_um: float = 0.2
    volts: float = 1.0
    activity: float = 0.5  # charges of the wire a bit: a quarter for random data, doubled for its repeaters
    gbps: float = 1.0  # on each net

    @property
    def copper_pj_per_nm(self) -> float:
        """Liu's Eq. 5.6."""
        return self.activity * self.wire_ff_per_um * self.volts**2 / 1000 / NM_PER_UM

    @property
    def break_even_nm(self) -> float:
        """The length of copper that takes as much energy as one modulator and one detector."""
        return (self.modulator_pj + self.detector_pj) / self.copper_pj_per_nm


def read_devices(path: Path) -> dict[str, Any]:
    """The values that a TOML file gives."""
    declared = []
    for field in fields(Devices):
        least, most = _LIMITS.get(field.name, (1e-4 if field.name in _ABOVE_ZERO else 0, 1e4))
        declared.append(
            options.Option(field.name, "int" if field.type is int else "float", "", minimum=least, maximum=most)
        )
    given = {key.lower(): value for key, value in read_toml(path, 1, _BAD_FILE).items()}
    try:
        return {name: value for name, value in options.validate(declared, given).items() if value is not None}
    except InputError as error:
        raise InputError(f"{path}: {error}", _BAD_FILE) from None
