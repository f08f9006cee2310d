"""Write the variables of OpenROAD-flow-scripts to a JSON file. Run by make, on any Python: `variables.py FILE`."""

import json
import os
import re
import sys
from pathlib import Path

# The rest of the environment is the user's own business, and stays out of the results.
documented = re.findall(r"^(\w+):", Path(os.environ["SCRIPTS_DIR"], "variables.yaml").read_text("utf-8"), re.MULTILINE)
from_make = f"{os.environ['UNSET_VARIABLES_NAMES']} {os.environ['COMMAND_LINE_ARGS']}".split()
corners = [name for name in os.environ if name.endswith("_LIB_FILES")]
names = {*documented, *from_make, *corners, "FLOW_HOME", "WORK_HOME", "DESIGN_CONFIG", "OPENROAD_EXE"}
names |= {"ESPALIER_STEPS", "ESPALIER_SIGNOFF_CORNERS"}
names |= {f"ESPALIER_{step}_ARGS" for step in ("CTS", "REPAIR", "ROUTE", "DETAIL")}
names -= {"MAKEFLAGS", "SHELL", "PRIVATE_DIR"}
variables = {name: os.environ[name].strip() for name in sorted(names) if name in os.environ}
Path(sys.argv[1]).write_text(json.dumps({"format": 1, "folder": str(Path.cwd()), "variables": variables}, indent=1))
