import re

import pytest


class Link:
    """The example of two macros and a bus, in a running OpenROAD."""

    def __init__(self, host, examples, log):
        self.host, self.examples, self._log = host, examples, log

    def load(self, **plan):
        self.host.call("set", "::bus_plan", [word for pair in plan.items() for word in pair])
        self.host.call("source", self.examples / "bus" / "load.tcl")
        return self

    def small(self, **plan):
        narrow = {"die": [240, 60], "sender": [4, 8], "receiver": [196, 20], "obstacle": [110, 0, 130, 30]}
        return self.load(**{"bits": 24, **narrow, **plan})

    def run(self, *words):
        values = self.host.call_list(*words)
        return dict(zip(values[::2], map(float, values[1::2]), strict=True))

    @property
    def log(self):
        self.host.call("flush", "stdout")
        return self._log.read_text()

    def routes(self, prefix="data"):
        """The global routes of the nets whose names start so."""
        blocks = re.findall(r"(\S+)\n\(\n(.*?)\)\n", self.host.dump("grt::write_segments").decode(), re.DOTALL)
        return {name: sorted(lines.splitlines()) for name, lines in blocks if name.startswith(prefix) and lines}

    def wires(self):
        """The layers and corners of each bit that has wires."""
        nets = re.findall(r"- (data\S+) [^;]*?\+ ROUTED ([^;]*);", self.host.dump("write_def").decode())
        return {name: set(self._corners(text)) for name, text in nets}

    def lengths(self):
        """Of every net's wires, in um."""
        text = self.host.dump("report_wire_length", "-net", "*", "-detailed_route", "-file").decode()
        return {name: float(length) for name, length in re.findall(r"^drt: (\S+) (\S+)", text, re.MULTILINE)}

    def route_in_detail(self):
        assert not self.host.dump("detailed_route", "-verbose", 0, "-output_drc")
        assert self.host.call("design_is_routed") == "1"

    def report(self):
        return self.host.dump("espalier::report", "-file").decode()

    @staticmethod
    def _corners(text):
        for path in text.split("NEW"):
            if via := re.search(r"\( (\d+) (\d+) \) (VIA\d+)", path):
                yield via.groups()


@pytest.fixture
def link(host, example, tmp_path):
    return Link(host, example.parent, tmp_path / "openroad.log")
