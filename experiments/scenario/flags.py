"""The settings that have a flag of their own. `--help` reads this table, so it imports nothing heavy."""

from typing import NamedTuple


class Flag(NamedTuple):
    key: str
    metavar: str
    help: str


FLAGS = {
    "nodes": Flag("run.nodes", "N", "Number of phones. With a trace, its own number by default."),
    "hours": Flag("run.hours", "H", "Emulated duration. With a trace, its own duration by default."),
    "seed": Flag("run.seed", "N", "The same seed gives the same tables."),
    "range": Flag("mobility.range_m", "M", "Radio range in metres."),
    "trace": Flag("trace.path", "PATH", "Take the contacts from this trace instead of a mobility model."),
    "mobility": Flag("mobility.model", "NAME", "Mobility model, or your own as file.py:Class."),
    "strategy": Flag("exchange.strategy", "NAME", "realistic, random-fair, random-unfair, or file.py:Class."),
    "droppers": Flag("attackers.droppers", "N", "Number of droppers. Ten, unless you name any attacker count."),
    "drop-rate": Flag("attackers.drop_rate", "P", "Share of what it receives that a dropper discards, from 0 to 1."),
    "spammers": Flag("attackers.spammers", "N", "Number of spammers."),
    "spam-rate": Flag("attackers.spam_rate", "P", "Share of its readings that a spammer falsifies, from 0 to 1."),
    "scheme": Flag("trust.scheme", "NAME", "Trust scheme: trustmeter, or file.py:Class."),
    "spam-check": Flag("spam_check.name", "NAME", "How the server recognises spam: oracle, or file.py:Class."),
    "crypto": Flag("run.crypto", "MODE", "real, or modelled: same-sized envelopes, faster, the same tables."),
}


def key_of(name: str) -> str:
    """The `section.key` behind `--drop-rate`, `drop-rate` or `drop_rate`. Any other name is a key already."""
    flag = FLAGS.get(name.removeprefix("--").replace("_", "-"))
    return flag.key if flag else name
