"""Live mode: the phones as real processes, which swap over TCP and visit a real server over HTTP.

The protocol is the emulator's own (`p2p.meeting`, `p2p.visit`). This package only carries its messages, keeps its state
on disk, and decides when each step is due.

A run has three phases:

1. `plan` works out the contacts, and what each phone's sensor will measure. `turns` numbers the steps of the engine's
   schedule, so that all processes mean the same contact or visit by one number. Such a step is a *turn*.
2. Each node process has a `host` for some of the phones. A `persistent_phone` takes its turns one after the other: a
   meeting through the `radio`, and a visit through the `uplink`. After each step it saves its state in its `store`.
   The processes find each other through a `shared_directory`. The server (`serving`) logs each request.
3. `run` reads the phones' stores and replays the server's log. Only then do they meet the ground truth, and give the
   same record as a run in one process.

There are two ways to start the turns. In `trustmeter live`, a `coordinator` starts the server and the `worker`
processes, and hands out each turn when it may begin. In `trustmeter node` the phones are `standalone`: they follow a
shared clock, and nobody orders the visits of different phones.

Invariants:
- A phone saves before anything that depends on its state leaves it. A kill at any moment therefore costs it neither an
  identity nor a reading of its own.
- Any turn can be begun again. One that is over is skipped, a visit resumes, and a meeting swaps at most once.
- Under the coordinator, each phone and the server take their turns in the schedule's order. All other turns overlap,
  but share no state. So the tables are those of `trustmeter run`, unless a kill cuts a swap.
"""
