"""The `openroad` command line for OpenROAD's wheel, which has the whole tool but no executable."""

import argparse
import code
import contextlib
import ctypes
import importlib
import os
import runpy
import signal
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

from espalier.core.messages import Parser
from espalier.host.link import tcl_list
from espalier.host.link.shell import evaluator

_FLAGS = {
    "-version": "show the version and exit",
    "-no_init": "do not read ~/.openroad",
    "-no_splash": "do not show the version at start-up",
    "-exit": "exit after the script",
    "-python": "run Python instead of Tcl",
    "-gui": argparse.SUPPRESS,
    "-minimize": argparse.SUPPRESS,
    "-no_settings": argparse.SUPPRESS,
}


def main() -> NoReturn:
    """The first argument is the folder of the unpacked wheel, and the rest are OpenROAD's."""
    site, args = Path(sys.argv[1]), _parse(sys.argv[2:])
    if args.version:
        print(f"wheel-{site.name}")  # one word, as flows expect
        sys.exit()
    if not args.no_splash:
        print(f"OpenROAD wheel {site.name}, provided by Espalier. It has no GUI.", flush=True)
    sys.path.insert(0, str(site))
    os.environ["TCL_LIBRARY"] = str(site / "library")  # without it, an unknown command recurses for ever
    os.environ.setdefault("ESPALIER_PYTHON", sys.executable)
    import openroad

    designs = _prepare_each_design(openroad, args)
    if args.python:
        for name in "odb", "utl":  # scripts for the real executable import them from the top level
            sys.modules[name] = importlib.import_module(f"openroad.{name}")
        status = _run_python(args)
        if designs and args.metrics:
            evaluator(designs[0])(tcl_list.join(["utl::close_metrics", args.metrics]))
    else:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        tcl = evaluator(openroad.Design(openroad.Tech(None, args.log)))
        status = _run_tcl(tcl, args)
        tcl(f"exit {status}")  # flushes Tcl's files and the metrics
    sys.exit(status)


def _parse(words: list[str]) -> argparse.Namespace:
    parser = Parser(prog="openroad", allow_abbrev=False, add_help=False)
    parser.add_argument("-help", "--help", action="help", help="show this and exit")
    for flag, meaning in _FLAGS.items():
        parser.add_argument(flag, action="store_true", help=meaning)
    parser.add_argument("-threads", metavar="count|max", default="1", help="use this many threads")
    parser.add_argument("-log", metavar="FILE", help="also write the log here")
    parser.add_argument("-metrics", metavar="FILE", type=os.path.abspath, help="write metrics here, as JSON")
    parser.add_argument("script", nargs="?")
    args, others = parser.parse_known_args(words)
    args.script_arguments = others
    if args.script_arguments and not (args.python and args.script):
        parser.error(f"unrecognized arguments: {' '.join(args.script_arguments)}")
    if args.gui:
        parser.error("OpenROAD's wheel has no GUI. Use `espalier view`, or install OpenROAD itself.")
    if args.script and not Path(args.script).exists():
        parser.error(f"{args.script} does not exist")
    if args.log:
        try:
            Path(args.log).unlink(missing_ok=True)
            Path(args.log).touch()
        except OSError as error:
            parser.error(f"cannot write the log {args.log}: {error.strerror}")
    return args


def _prepare_each_design(openroad: Any, args: argparse.Namespace) -> list[Any]:
    """Do for every `Design` what OpenROAD's `main` does and the wheel leaves out. The result lists them."""
    library = ctypes.CDLL(sys.modules["_openroadpy"].__file__)
    the_timer, interpreter_of = library["_ZN3sta3Sta3staEv"], library["_ZN3sta3Sta9tclInterpEv"]
    the_timer.restype = interpreter_of.restype = pointer = ctypes.c_void_p
    construct, designs = openroad.Design.__init__, []

    def construct_and_register(design: Any, tech: Any) -> None:
        construct(design, tech)
        tech.thisown = design.thisown = False  # their destructors crash at exit
        designs.append(design)
        tcl = evaluator(design)
        tcl("encoding system utf-8; fconfigure stdout -buffering none -encoding utf-8")
        interpreter = pointer(interpreter_of(pointer(the_timer())))
        library.Tcl_SetAssocData(interpreter, b"design", None, pointer(int(design.this)))
        if args.threads != "1":
            tcl(tcl_list.join(["set_thread_count", args.threads]))
        if args.metrics and len(designs) == 1:
            tcl(tcl_list.join(["utl::open_metrics", args.metrics]))
            close = ["apply", [["path", "args"], "utl::close_metrics $path"], args.metrics]
            tcl(tcl_list.join(["trace", "add", "execution", "exit", "enter", close]))

    openroad.Design.__init__ = construct_and_register
    return designs


def _run_tcl(tcl: Callable[[str], str], args: argparse.Namespace) -> int:
    def source(path: Path | str) -> int:
        failed = tcl(tcl_list.join(["catch", ["source", path]])) == "1"
        if failed:
            print("Error:", tcl("set ::errorInfo"), flush=True)
        return int(failed)

    if not args.no_init and (init := Path.home() / ".openroad").is_file():
        source(init)
    if args.script:
        status = source(args.script)
        if args.exit:
            return status
    prompts = ("openroad> ", "...> ") if _at_terminal() else ("", "")
    script = ""
    with contextlib.suppress(EOFError):
        while True:
            script += input(prompts[bool(script)]) + "\n"
            if tcl(tcl_list.join(["info", "complete", script])) == "1":
                tcl(tcl_list.join(["catch", script, "::_"]))
                if result := tcl("set ::_"):
                    print(result, flush=True)
                script = ""
    return 0


def _run_python(args: argparse.Namespace) -> int:
    sys.argv = [args.script or "", *args.script_arguments]
    sys.path.insert(1, str(Path(args.script).absolute().parent) if args.script else "")
    sys.stdout.reconfigure(line_buffering=True)  # type: ignore[union-attr]
    try:
        names = runpy.run_path(args.script, run_name="__main__") if args.script else {}
        if not args.exit and (_at_terminal() or not args.script):
            code.interact(banner="", local=names, exitmsg="")
    except SystemExit as leaving:
        if leaving.code is None or isinstance(leaving.code, int):
            return leaving.code or 0
        print(leaving.code, file=sys.stderr)
        return 1
    except (Exception, KeyboardInterrupt):
        sys.excepthook(*sys.exc_info())
        return 1
    return 0


def _at_terminal() -> bool:
    if sys.stdin.isatty():
        with contextlib.suppress(ImportError):
            import readline  # noqa: F401 (gives `input` line editing)
    return sys.stdin.isatty()
