"""`espalier cluster`: a Ray cluster for `espalier sweep --ray`."""

import argparse
import ipaddress
import socket

from espalier.cli.job_arguments import positive
from espalier.core.errors import InputError
from espalier.tools.sweep.cluster import check_reachable
from espalier.tools.sweep.node import LOOPBACK, run_node


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--listen",
        type=ipaddress.IPv4Address,
        default=LOOPBACK,
        metavar="IP",
        help="this machine's address, to open the node to the network (default: this machine alone can reach it)",
    )
    add("--port", type=positive, default=6379, help="the head's port (default: %(default)s)")
    add("--join", metavar="HOST:PORT", help="be a worker of this head; needs --listen")
    add("--cpus", type=positive, metavar="N", help="the cores to offer (default: all)")


def run(args: argparse.Namespace) -> int:
    listen = str(args.listen)
    if args.listen.is_unspecified or (args.join and listen == LOOPBACK):
        raise InputError("Give --listen the address at which the cluster's other machines reach this one.", 643)
    try:
        socket.create_server((listen, 0 if args.join else args.port)).close()
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen at {listen}:{args.port} ({error}). Change --listen or --port.", 643) from None
    if args.join:
        check_reachable(args.join)
    run_node(listen, args.port, args.join, args.cpus)
    return 0
