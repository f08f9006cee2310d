"""A small process with rules of every kind, and designs on it."""

import numpy as np
import pytest

from espalier.core import threads
from espalier.formats.def_layout import read_layout

LEF = """
VERSION 5.8 ;
UNITS DATABASE MICRONS 1000 ; END UNITS
MANUFACTURINGGRID 0.005 ;
LAYER M1 TYPE ROUTING ; DIRECTION HORIZONTAL ; PITCH 0.3 ; WIDTH 0.1 ; SPACING 0.1 ; END M1
LAYER V1 TYPE CUT ; SPACING 0.12 ; END V1
LAYER M2 TYPE ROUTING ; DIRECTION VERTICAL ; PITCH 0.3 ; WIDTH 0.1 ; AREA 0.035 ;
  SPACINGTABLE PARALLELRUNLENGTH 0 1 WIDTH 0 0.1 0.1 WIDTH 0.5 0.1 0.3 ;
  SPACING 0.15 ENDOFLINE 0.11 WITHIN 0.03 ; {m2}
END M2
LAYER V2 TYPE CUT ; SPACING 0.12 ; {v2} END V2
LAYER M3 TYPE ROUTING ; DIRECTION HORIZONTAL ; PITCH 0.3 ; WIDTH 0.1 ; SPACING 0.1 ; AREA 0.035 ; {m3} END M3
LAYER V3 TYPE CUT ; SPACING 0.12 ; END V3
LAYER M4 TYPE ROUTING ; DIRECTION VERTICAL ; PITCH 0.3 ; WIDTH 0.1 ; SPACING 0.1 ; END M4
VIA V12 DEFAULT LAYER M1 ; RECT -.05 -.05 .05 .05 ; LAYER V1 ; RECT -.04 -.04 .04 .04 ;
  LAYER M2 ; RECT -.05 -.07 .05 .07 ; END V12
VIA V23 DEFAULT LAYER M2 ; RECT -.05 -.07 .05 .07 ; LAYER V2 ; RECT -.04 -.04 .04 .04 ;
  LAYER M3 ; RECT -.07 -.05 .07 .05 ; END V23
VIA V34 DEFAULT LAYER M3 ; RECT -.07 -.05 .07 .05 ; LAYER V3 ; RECT -.04 -.04 .04 .04 ;
  LAYER M4 ; RECT -.05 -.07 .05 .07 ; END V34
MACRO GATE CLASS CORE ; SIZE 0.9 BY 1.8 ;
  PIN A PORT LAYER M1 ; RECT 0.08 0.35 0.22 1.15 ; END END A
  PIN Y PORT LAYER M1 ; POLYGON 0.55 0.35 0.8 0.35 0.8 0.5 0.69 0.5 0.69 1.45 0.55 1.45 ; END END Y
  OBS LAYER M1 ; RECT 0.33 0.3 0.43 1.5 ; END
END GATE
MACRO RAM CLASS BLOCK ; SIZE 3 BY 3 ;
  PIN D PORT LAYER M3 ; RECT 0 1.44 0.2 1.56 ; END END D
  OBS LAYER M2 ; RECT 0 0 3 3 ; LAYER M3 ; RECT 0.4 0 3 3 ; LAYER M4 ; RECT 0 0 3 3 ; END
END RAM
END LIBRARY
"""
SIDE = 18000


class Tiny:
    """Cells are `name macro x y orientation`, and nets what follows the dash in DEF."""

    @staticmethod
    def lef(m2="", v2="", m3=""):
        return LEF.format(m2=m2, v2=v2, m3=m3)

    @staticmethod
    def text(cells, nets, more=""):
        placed = ["- {} {} + PLACED ( {} {} ) {} ;".format(*cell.split()) for cell in cells]
        tracks = [f"TRACKS {axis} 150 DO 60 STEP 300 LAYER M1 M2 M3 M4 ;" for axis in "XY"]
        lines = [
            "VERSION 5.8 ;",
            "DESIGN tiny ;",
            "UNITS DISTANCE MICRONS 1000 ;",
            f"DIEAREA ( 0 0 ) ( {SIDE} {SIDE} ) ;",
            *tracks,
        ]
        lines += [more, f"COMPONENTS {len(cells)} ;", *placed, "END COMPONENTS"]
        return "\n".join([*lines, f"NETS {len(nets)} ;", *(f"- {net} ;" for net in nets), "END NETS", "END DESIGN", ""])

    def layout(self, cells, nets, more="", **rules):
        return read_layout({"tiny.lef": self.lef(**rules)}, "tiny.def", self.text(cells, nets, more))

    @staticmethod
    def gates(seed, rows=4, columns=12):
        """Abutting gates, turned at random, whose pins are shared out among nets of two to four."""
        rng = np.random.default_rng(seed)
        places = [(1800 + 900 * column, 1800 + 1800 * row) for row in range(rows) for column in range(columns)]
        cells = [f"g{n} GATE {x} {y} {rng.choice(['N', 'S', 'FN', 'FS'])}" for n, (x, y) in enumerate(places)]
        pins, nets = rng.permutation([f"( g{n} {pin} )" for n in range(len(cells)) for pin in "AY"]).tolist(), []
        while len(pins) > 4:
            nets.append(f"n{len(nets)} " + " ".join(pins.pop() for _ in range(rng.integers(2, 5))))
        return cells, nets


@pytest.fixture
def tiny():
    return Tiny()


@pytest.fixture
def on_any_threads():
    """Call a function on one thread and on three, and return its result, whose wiring must be the same."""

    def run(route):
        results = []
        for count in (1, 3):
            threads.set_thread_count(count)
            results.append(route())
        assert all(np.array_equal(*both) for both in zip(*(result.wiring for result in results), strict=True))
        return results[0]

    before = threads.thread_count()
    yield run
    threads.set_thread_count(before)
