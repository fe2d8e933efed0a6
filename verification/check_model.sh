#!/usr/bin/env bash
# Runs Spin on authority.pml in each configuration. See docs/verification.md.
# With arguments, runs one search with those switches, and prints the way to its error.
set -euo pipefail

for tool in spin gcc; do
    command -v "$tool" >/dev/null || { echo "$tool is missing: apt-get install spin gcc" >&2; exit 2; }
done
work=$(mktemp -d)
trap 'rm -r "$work"' EXIT
cp "$(dirname "$0")/authority.pml" "$work"
cd "$work"
failed=0

# search OPTIMISATION SWITCH...: leaves Spin's verdict in the file `out`. Every state is stored
# whole, and no order of steps is skipped.
search() {
    spin "${@:2}" -a authority.pml
    gcc "$1" -w -DSAFETY -DNOREDUCE -DMEMLIM=2048 -o pan pan.c
    ./pan -m100000 -w22 -n >out || true
}

verdict() {
    local states
    states=$(awk '/states, stored/ { print $1 }' out)
    printf '%-7s %8s states %3d s  %s\n' "$1" "$states" $((SECONDS - started)) "${*:2}"
    [ "$1" != FAILED ] || { cat out; failed=1; }
}

holds() {
    started=$SECONDS
    search -Og "$@"
    if grep -q 'errors: 0$' out && grep -q '^Full statespace search' out &&
        ! grep -Eqi 'not completed|too small|out of memory|MEMLIM|interrupted' out; then
        verdict holds "$@"
    else
        verdict FAILED "$@"
    fi
}

# Only a property counts as an error here: a bad index or a blocked step is a fault of the model.
refuted() {
    started=$SECONDS
    search -O0 "$@"
    if grep -q '^pan:1: assertion violated' out && ! grep -q 'invalid array index' out; then
        verdict refuted "$@"
    else
        verdict FAILED "$@"
    fi
}

if [ $# -gt 0 ]; then
    search -O2 "$@"
    [ ! -e authority.pml.trail ] || spin "$@" -t -p authority.pml
    cat out
    [ ! -e authority.pml.trail ]
    exit
fi

echo "The design: no error, in a complete search"
holds -DSECTIONS=4 -DFAULTS=Takeover
holds -DSECTIONS=3 -DFAULTS=Takeover -DLATE=1 -DSLOW=1
holds -DSECTIONS=3 -DFAULTS=Takeover+Parting+Dropout
holds -DSECTIONS=3 -DFAULTS=Takeover+Intruder
holds -DSECTIONS=3 -DFAULTS=Route+FalseOccupancy+SlowRelease
holds -DSECTIONS=3 -DFAULTS=LongDropout+Parting+Takeover
holds -DSECTIONS=3 -DFAULTS=LongDropout+Silence
holds -DSECTIONS=2 -DFAULTS=Parting+Silence+Dropout -DCELLS=3
holds -DSECTIONS=3 -DFAULTS=Drift
holds -DSECTIONS=3 -DFAULTS=Drift+Takeover
holds -DSECTIONS=2 -DFAULTS=Takeover+Route -DLATE=1 -DTRAINS=2
holds -DSECTIONS=3 -DFAULTS=Takeover+Route -DLATE=2 -DTRAINS=1

echo "The model is not vacuous"
refuted -DCLAIM=NeverThrough
refuted -DCLAIM=NeverShared

echo "Each rule is needed"
refuted -DBROKEN=PastLeader+NoHold -DSECTIONS=3 -DFAULTS=LongDropout
refuted -DBROKEN=ClearAtOnce -DSECTIONS=3 -DFAULTS=Takeover+Dropout
refuted -DBROKEN=IntegrityIgnored -DSECTIONS=3 -DFAULTS=Parting
refuted -DBROKEN=NoCut -DSECTIONS=3 -DFAULTS=Intruder
refuted -DBROKEN=NoWithdrawal -DSECTIONS=3 -DFAULTS=Drift
refuted -DBROKEN=StopRefused -DSECTIONS=3 -DFAULTS=Intruder
refuted -DBROKEN=StaleEcho -DSECTIONS=3 -DFAULTS=Route -DLATE=1 -DTRAINS=1
refuted -DBROKEN=LowerEpoch -DSECTIONS=3 -DFAULTS=Takeover+Route -DLATE=1 -DTRAINS=1
refuted -DBROKEN=GrantAsReported -DSECTIONS=3 -DFAULTS=Route -DLATE=1 -DTRAINS=1
refuted -DBROKEN=NothingGranted -DSECTIONS=3 -DFAULTS=Takeover+Route -DTRAINS=1
refuted -DBROKEN=NoHold -DSECTIONS=3 -DFAULTS=LongDropout+Silence
refuted -DBROKEN=HoldLapses -DSECTIONS=3 -DFAULTS=LongDropout+Takeover
refuted -DBROKEN=PassedStopIgnored -DSECTIONS=3 -DFAULTS=Drift
refuted -DBROKEN=ContradictionForgotten -DSECTIONS=3 -DFAULTS=Drift+Takeover -DTRAINS=2
refuted -DBROKEN=AlwaysInherited -DSECTIONS=3 -DFAULTS=Drift+Takeover -DTRAINS=2

exit "$failed"
