"""The rules of the interlocking. They do no I/O, and read no clock.

Each safety fact has one owner, and changes only through that owner's methods. Read in this order:

    plan.py         the routes that a train's path needs
    movement.py     one train: the routes set for it, and how far it has surely come
    occupancy.py    which sections are clear
    passage.py      when a train has gone on, though the section behind it stays occupied
    locking.py      what is locked, and the order of the trains
    deadlock.py     whether a route leaves every train a way out
    emergency.py    the dispatcher's way out of a fault

docs/rules.md has the rules that the numbers refer to.
"""
