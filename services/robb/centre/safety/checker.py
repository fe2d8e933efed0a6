"""The last word on every authority.

The checker keeps its own picture from the raw reports and the raw track state, and shares no code
with the rules that it checks. It withholds an authority unless all of these hold:

1. The state of the track, and the train's position, are known.
2. Every route, junction and direction in it is locked for this train.
3. No other reporting train is in it.
4. Every metre of it has been seen clear, or been run over by the next train ahead while that train
   was whole and where it said it was.
5. Every section in it that reads occupied has this train in it, or has just had that one.
"""

from __future__ import annotations

from robb.centre.safety.picture import Body, Picture
from robb.railway.track.path import Piece


class Checker(Picture):
    def objection(self, train: str, eoa_m: float, now_s: float) -> str | None:
        """Why this train must not be sent an authority to here, if there is a reason."""
        if not self.state.known or now_s - self.state_s > self.rules.stale_s:
            return "the state of the track is not known"
        own = self.bodies.get(train)
        if own is None or now_s - own.sent_s > self.rules.silence_s:
            return "the train's position is not known"
        if not eoa_m <= own.path.length_m:
            return "it runs past the end of the path"
        pieces = own.path.pieces_between(own.least_m, eoa_m - 1e-6)
        if self.view is not None and any(piece.section not in self.view for piece in pieces):
            return "it runs over track that this centre does not watch"
        heading = None
        for piece in pieces:
            if piece.controlled_signal or piece.junction or piece.heading != heading:
                heading = piece.heading
                if reason := self.not_locked(train, own, piece):
                    return reason
            if piece.section in self.occupied or piece.section in self.trains_in:
                reason = self._other_train(train, own, piece, eoa_m, now_s)
                if reason := reason or self._unexplained(own, piece, eoa_m, now_s):
                    return reason
        return None

    def _other_train(
        self, train: str, own: Body, piece: Piece, eoa_m: float, now_s: float
    ) -> str | None:
        """Point 3. A train that the interlocking has behind this one is not in its way."""
        for name, other in self.trains_in.get(piece.section, {}).items():
            if other is own or now_s - other.sent_s > self.rules.silence_s:
                continue
            if own.path.shift_from(other.path, other.least_m - 1) is None and piece.junction:
                continue  # It is leaving by another way, and the locks keep the two apart.
            if piece.heading and name in self.released_m and not self.state.shadow:
                theirs, ours = self.rank(piece, name), self.rank(piece, train)
                if theirs is None or (ours is not None and theirs > ours):
                    continue
            spans = other.path.spans_between(other.tail_m, max(other.least_m, other.tail_m + 1))
            if any(a < eoa_m and b > own.greatest_m for a, b in own.path.places_of(spans)):
                return f"it overlaps train {name}"
        return None

    def _unexplained(self, own: Body, piece: Piece, eoa_m: float, now_s: float) -> str | None:
        """Points 4 and 5."""
        if piece.section not in self.occupied:
            return None
        unexplained = piece.section in self.reading and not own.explains(piece, now_s)
        if not (unexplained or min(eoa_m, piece.end_m) > own.empty_m):
            return None
        if (ahead := self.bodies.get(own.behind[1])) and ahead.false:
            return "it rests on the reports of a train that is not where it says"
        return f"section {piece.section} is occupied, and no report explains it"
