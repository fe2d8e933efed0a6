"""The rules that decide how far a train may run. They do no I/O, and read no clock.

Each safety fact has one owner, and changes only through that owner's methods. Read in this order:

    track.py         what the interlocking says, and when each section changed
    whereabouts.py   where a train may be
    witness.py       what the track circuits say of that
    proof.py         what is proved empty for a train, and what that rests on
    grant.py         what has been granted to a train
    session.py       one of each for every train; fleet.py finds them by section
    authority.py     where an authority ends, and where there is danger; levels.py only shortens it
    decision.py      the order of these steps, for one report; issue.py words the result
    holds.py         what the reports tell the interlocking
    checker.py       a second opinion; with picture.py, it shares no code with the rest

docs/rules.md has the rules that the numbers refer to.
"""
