/*
 * Proof, grant and withdrawal on one line. docs/verification.md says what is left out, and
 * check_model.sh lists the switches that each search sets.
 *
 * A place is a cell, and a train fills one. Train 0 leads. A proof, a grant or an EoA is the last
 * cell that it includes. No clock is modelled: whatever may happen, may happen at any time.
 */

#ifndef TRAINS
#define TRAINS 3
#endif
#ifndef SECTIONS
#define SECTIONS 4
#endif
#ifndef CELLS
#define CELLS 2                         /* in a section */
#endif
#ifndef LATE
#define LATE 0                          /* late messages under way at once */
#endif
#ifndef SLOW
#define SLOW t                          /* the train whose messages may be late: any */
#endif

/* FAULTS is a sum of these names. */
#ifndef FAULTS
#define FAULTS 0
#endif
#define Takeover 1
#define Route 2                         /* a route is cancelled, and other traffic crosses */
#define Parting 4
#define Silence 8                       /* the centre stops tracking a train */
#define Dropout 16
#define LongDropout 32
#define FalseOccupancy 64
#define SlowRelease 128                 /* a section counts as clear any time after it is */
#define Intruder 256                    /* outside the fault model */
#define Drift 512                       /* outside the fault model */
#define may(fault) ((FAULTS) & fault)

/* BROKEN is a sum of the rules to break. */
#ifndef BROKEN
#define BROKEN 0
#endif
#define PastLeader 1                    /* a proof runs past the leader over a clear section */
#define ClearAtOnce 2                   /* clear need not last */
#define IntegrityIgnored 4
#define NoCut 8                         /* an unexplained occupancy cuts no proof */
#define NoWithdrawal 16                 /* a contradiction withdraws no proof */
#define StopRefused 32
#define StaleEcho 64                    /* a train takes an answer that has been overtaken */
#define LowerEpoch 128
#define GrantAsReported 256             /* answers under way do not count as granted */
#define NothingGranted 512              /* a new centre assumes the best */
#define NoHold 1024                     /* no report holds a section */
#define HoldLapses 2048                 /* a hold ends when its train is no longer tracked */
#define PassedStopIgnored 4096
#define ContradictionForgotten 8192     /* it does not outlive the centre */
#define AlwaysInherited 16384           /* a new centre takes any MA as proof */
#define broken(rule) (((BROKEN) & rule) != 0)

/* A further claim, which Spin is to refute. */
#ifndef CLAIM
#define CLAIM 0
#endif
#define NeverThrough 1                  /* the last train never leaves the line */
#define NeverShared 2                   /* no follower enters its leader's section */
#define claimed(claim) (CLAIM == claim)

#define EXIT (SECTIONS * CELLS)         /* beyond the line, with room for every train */
#define NONE 255
#define JUNCTION (SECTIONS - 1)         /* the section that other traffic crosses */
#define section(c) ((c) / CELLS)
#define before(s) ((s) * CELLS - 1)     /* the last cell short of a section */
#define lower(x, limit) x = (x > (limit) -> (limit) : x)
#define raise(x, limit) x = (x < (limit) -> (limit) : x)

mtype = {
    CLEAR, OCCUPIED,
    FADING,                             /* reads clear, but that has not lasted yet */
    UNEXPLAINED,                        /* occupied, and by no train of the line */
    SET, CANCELLED, RELEASED,
    ARRIVES, LOST, DELAYED
}

/*
 * Echoes grow without bound, but are only compared. So the model keeps the results of the
 * comparisons, as the bits `overtaken`, `latest` and `answered`.
 */
typedef Report {
    byte place, eoa;
    bit whole;                          /* integrity is confirmed */
    bit answered;                       /* the train had taken this centre's latest answer */
    bit overtaken;                      /* this centre has taken a later report */
    bit under_way
}
typedef Answer {
    byte eoa, stop, epoch;
    bit latest;                         /* the centre has sent none since */
    bit overtaken;                      /* the train has taken a higher echo of this epoch */
    bit informed;                       /* for the properties: sent with the danger known */
    bit under_way
}

/* The railway */
byte at[TRAINS];
byte parted = NONE, wagon = NONE;       /* the train that has parted, and where its tail stands */
byte stranger = NONE;                   /* where a vehicle is that is no train of the line */
byte drifting = NONE;                   /* the train that reports itself a section too far on */

/* The interlocking */
mtype circuit[SECTIONS] = CLEAR;
byte holders[SECTIONS];                 /* a bit for each train whose report holds the section */
mtype route = SET;

/* On board */
byte held[TRAINS], epoch_taken[TRAINS];
bit answered[TRAINS];

/* The radio */
Report late_report[TRAINS];
Answer late_answer[TRAINS];
byte late;

/* The centre */
byte epoch;
byte proof[TRAINS];                     /* NONE until the train is heard */
byte firm[TRAINS];                      /* the part of the proof that does not rest on the leader */
byte grant[TRAINS];
byte rear[TRAINS];                      /* the safe rear; NONE if the train is not tracked */
byte contradicted = NONE;

/* The store, which outlives the centre. A train's record is written with each answer to it. */
bit withdrawn[TRAINS];                  /* its grant reaches beyond its proof */
bit dropped;                            /* the drifting train is no longer its follower's leader */

/* For the properties: a fault outside the fault model excuses those who cannot know of it yet. */
bit danger_known;
bit excused[TRAINS];

/* Scratch, which lives within one step */
hidden Report report;
hidden Answer answer;
hidden byte i, c;

#define train_in(t, s) (t < TRAINS && section(at[t % TRAINS]) == s)
#define vehicle_in(s) (train_in(0, s) || train_in(1, s) || train_in(2, s) \
    || section(wagon) == s || section(stranger) == s)
#define within(x, t, end) (at[t] < (x) && (x) <= (end) && (x) < EXIT)
#define covers_vehicle(t, end) (within(wagon, t, end) || within(stranger, t, end) \
    || t > 0 && within(at[(t > 0 -> t - 1 : 0)], t, end))
#define known_past(t, s) (rear[t] != NONE && section(rear[t]) > s)
#define counts_clear(s) (holders[s] == 0 \
    && (circuit[s] == CLEAR || broken(ClearAtOnce) && circuit[s] == FADING))

inline copy_report(to, from) {
    to.place = from.place; to.eoa = from.eoa; to.whole = from.whole; to.answered = from.answered
}
inline copy_answer(to, from) {
    to.eoa = from.eoa; to.stop = from.stop; to.epoch = from.epoch;
    to.latest = from.latest; to.informed = from.informed
}

/* ---- The interlocking's rules ---- */

/* A hold ends when the section reads occupied, or when its train is known to be beyond it. */
inline read_occupied(s, how) {
    circuit[s] = how; holders[s] = 0
}
inline release_holds(t) {
    for (c : 0 .. SECTIONS - 1) {
        if
        :: known_past(t, c) || broken(HoldLapses) && rear[t] == NONE ->
            holders[c] = holders[c] & ~(1 << t)
        :: else
        fi
    };
    skip                                /* a d_step may not end in a loop */
}

/* ---- The centre's rules ---- */

/* A section that is occupied without explanation cuts the proof of a train that is not past it. */
inline cut(t) {
    for (c : 1 .. SECTIONS - 1) {
        if
        :: circuit[c] == UNEXPLAINED && proof[t] != NONE && !known_past(t, c) && !broken(NoCut) ->
            lower(proof[t], before(c)); lower(firm[t], proof[t])
        :: else
        fi
    }
}

/*
 * A proof grows over clear sections and up to the leader's safe rear, and never past that. To be
 * taken on as a leader again, a train must leave a section where it says: a drifting one does not.
 */
#define has_leader (t > 0 && !(dropped && drifting == t - 1))
#define leader_rear (has_leader -> rear[(t > 0 -> t - 1 : 0)] : NONE)
#define behind_leader(c) (leader_rear != NONE && (c < leader_rear || leader_rear == EXIT))
inline grow(t) {
    do
    :: proof[t] == EXIT -> break
    :: else ->
        c = proof[t] + 1;
        if
        :: leader_rear != NONE && !behind_leader(c) && !broken(PastLeader) -> break
        :: c == EXIT || counts_clear(section(c)) ->
            firm[t] = (may(Drift) && firm[t] == proof[t] -> c : firm[t]);
            proof[t] = c
        :: behind_leader(c) && circuit[section(c)] != UNEXPLAINED -> proof[t] = c
        :: else -> break
        fi
    od
}

/* Take `report`, and make `answer`. */
inline decide(t) {
    if
    :: proof[t] == NONE ->
        withdrawn[t] = (withdrawn[t] || contradicted == t - 1) && !broken(AlwaysInherited);
        proof[t] = (withdrawn[t] -> report.place : report.eoa); cut(t)
    :: else
    fi;
    if
    :: (report.whole || broken(IntegrityIgnored)) && contradicted != t -> rear[t] = report.place
    :: else
    fi;
    if
    :: may(Drift) -> raise(firm[t], report.place); lower(firm[t], proof[t])
    :: else
    fi;
    release_holds(t);
    /* A new centre that finds `withdrawn` stops the train where it is. */
    if
    :: epoch > 0 && withdrawn[t]
    :: else -> grow(t)
    fi;

    answer.eoa = proof[t];
    if
    :: route != SET && !known_past(t, JUNCTION) -> lower(answer.eoa, before(JUNCTION))
    :: else
    fi;
    /* Only a train that has taken the latest answer can receive no other. */
    grant[t] = (report.answered || broken(GrantAsReported) -> report.eoa : grant[t]);
    raise(grant[t], answer.eoa);
    answer.stop = (grant[t] > proof[t] -> proof[t] : NONE);
    answer.epoch = epoch;
    answer.informed = danger_known;

    /* Only a centre that may yet be replaced has a reader for its records. */
    withdrawn[t] = may(Takeover) && epoch == 0 && grant[t] > proof[t];
    dropped = dropped || may(Takeover) && epoch == 0 && contradicted == t - 1;

    answer.latest = true;
    answered[t] = false; late_report[t].answered = false; late_answer[t].latest = false
}

/* ---- The train's rules ---- */

inline make_report(t, r) {
    r.place = at[t] + (drifting == t -> CELLS : 0); lower(r.place, EXIT);
    r.eoa = held[t]; r.whole = (parted != t); r.answered = answered[t]
}

#define is_new(a) (a.epoch > epoch_taken[t] \
    || a.epoch == epoch_taken[t] && (!a.overtaken || broken(StaleEcho)) \
    || a.epoch < epoch_taken[t] && broken(LowerEpoch))

inline take(t, refuses) {
    epoch_taken[t] = answer.epoch;
    answered[t] = answer.latest;
    if
    :: answer.eoa >= held[t] || answer.eoa >= at[t] && !refuses -> held[t] = answer.eoa
    :: else
    fi;
    if
    :: answer.stop >= at[t] && !(broken(StopRefused) && refuses) -> lower(held[t], answer.stop)
    :: answer.stop < at[t] && !broken(PassedStopIgnored) -> held[t] = at[t]     /* it trips */
    :: else
    fi;
    assert(at[t] > answer.stop || held[t] <= answer.stop);  /* nothing is held beyond a stop */
    excused[t] = excused[t] && !answer.informed
}

/* ---- What may happen ---- */

inline move(t) {
    assert(excused[t] || !covers_vehicle(t, at[t] + 1));    /* no collision */
    if
    :: covers_vehicle(t, at[t] + 1)
    :: else ->
        c = section(at[t]);
        at[t]++;
        circuit[c] = (may(SlowRelease) || vehicle_in(c) -> circuit[c] : CLEAR);
        c = section(at[t]);
        if
        :: at[t] < EXIT && circuit[c] != UNEXPLAINED &&
           (at[t] % CELLS == 0 || circuit[c] != CLEAR) -> read_occupied(c, OCCUPIED)
        :: else
        fi;
        assert(!(claimed(NeverShared) && t > 0 && at[t] < EXIT && at[t] % CELLS == 0
                 && train_in((t + TRAINS - 1) % TRAINS, c)))
    fi
}

inline forget_report(t) {
    late_report[t].place = 0; late_report[t].eoa = 0; late_report[t].whole = 0;
    late_report[t].answered = 0; late_report[t].overtaken = 0; late_report[t].under_way = 0;
    late--
}
inline forget_answer(t) {
    late_answer[t].eoa = 0; late_answer[t].stop = 0; late_answer[t].epoch = 0;
    late_answer[t].latest = 0; late_answer[t].overtaken = 0; late_answer[t].informed = 0;
    late_answer[t].under_way = 0;
    late--
}

proctype Train(byte t) {
    mtype fate;
    bit is_late, refuses;
    do
    :: d_step { at[t] < held[t] -> move(t) }
    :: d_step {
        may(Parting) && parted == NONE && at[t] < held[t] -> parted = t; wagon = at[t]; move(t)
    }
    :: d_step {
        may(Drift) && drifting == NONE && t < TRAINS - 1 ->
        drifting = t; excused[(t + 1) % TRAINS] = true
    }
    :: d_step { may(Silence) && rear[t] != NONE -> rear[t] = NONE; release_holds(t) }

    /* A report reaches the centre, which answers it. One that is lost changes nothing. */
    :: atomic {
        if
        :: true
        :: late_report[t].under_way && !late_report[t].overtaken -> is_late = true
        fi;
        if
        :: fate = ARRIVES
        :: fate = ARRIVES; refuses = true
        :: fate = LOST
        :: t == SLOW && late - is_late < LATE && !late_answer[t].under_way -> fate = DELAYED
        fi;
        d_step {
            if
            :: is_late -> copy_report(report, late_report[t]); forget_report(t)
            :: else -> make_report(t, report); late_report[t].overtaken = late_report[t].under_way
            fi;
            decide(t);
            if
            :: fate == ARRIVES ->
                take(t, refuses); late_answer[t].overtaken = late_answer[t].under_way
            :: fate == DELAYED ->
                copy_answer(late_answer[t], answer); late_answer[t].under_way = true; late++
            :: else
            fi;
            fate = 0; is_late = false; refuses = false
        }
    }
    :: d_step {
        t == SLOW && late < LATE && !late_report[t].under_way ->
        make_report(t, late_report[t]); late_report[t].under_way = true; late++
    }
    :: d_step { late_report[t].under_way -> forget_report(t) }

    /* A late answer arrives, or is lost after all. */
    :: atomic {
        late_answer[t].under_way && is_new(late_answer[t]) ->
        if
        :: refuses = true
        :: true
        fi;
        d_step {
            copy_answer(answer, late_answer[t]); forget_answer(t); take(t, refuses);
            refuses = false
        }
    }
    :: d_step { late_answer[t].under_way -> forget_answer(t) }
    od
}

#define tracked_in(t, s) (train_in(t, s) && rear[t % TRAINS] != NONE && parted != t)
#define only_tracked_in(s) (section(wagon) != s && train_in(0, s) == tracked_in(0, s) \
    && train_in(1, s) == tracked_in(1, s) && train_in(2, s) == tracked_in(2, s))
#define trains_in(s) (train_in(0, s) | train_in(1, s) << 1 | train_in(2, s) << 2)
#define next_occupied(s) (s < SECTIONS - 1 && circuit[(s + 1) % SECTIONS] != CLEAR)

inline turn_unexplained(s) {
    read_occupied(s, UNEXPLAINED);
    for (i : 0 .. TRAINS - 1) { cut(i) };
    skip
}

proctype Section(byte s) {
    do
    :: d_step { circuit[s] != CLEAR && !vehicle_in(s) -> circuit[s] = CLEAR }

    /* A dropout. It ends before clear has lasted, unless the reports of its trains hold it. */
    :: d_step { may(Dropout) && circuit[s] == OCCUPIED && vehicle_in(s) -> circuit[s] = FADING }
    :: d_step {
        may(LongDropout) && circuit[s] == OCCUPIED && only_tracked_in(s) && next_occupied(s) ->
        circuit[s] = CLEAR;
        holders[s] = (broken(NoHold) -> 0 : trains_in(s))
    }
    :: d_step {
        (circuit[s] == FADING || circuit[s] == CLEAR) && vehicle_in(s) -> read_occupied(s, OCCUPIED)
    }

    /* The circuit fails; or, outside the fault model, a vehicle is put on the line. */
    :: d_step {
        may(FalseOccupancy) && s > 0 && circuit[s] == CLEAR && !vehicle_in(s) -> turn_unexplained(s)
    }
    :: d_step {
        may(Intruder) && s > 0 && circuit[s] == CLEAR && !danger_known ->
        stranger = before(s + 1); turn_unexplained(s);
        for (i : 0 .. TRAINS - 1) { excused[i] = at[i] < stranger };
        danger_known = true
    }
    od
}

#define needs_route(t) (t < TRAINS && grant[t % TRAINS] > before(JUNCTION) \
    && !known_past(t % TRAINS, JUNCTION))

proctype Junction() {
    do
    :: d_step { route == SET -> route = CANCELLED }
    :: d_step {
        route == CANCELLED && counts_clear(JUNCTION) &&
        !needs_route(0) && !needs_route(1) && !needs_route(2) -> route = RELEASED
    }
    :: d_step {
        route == RELEASED && stranger == NONE ->
        stranger = before(JUNCTION) + 1; turn_unexplained(JUNCTION)
    }
    :: d_step { stranger != NONE -> stranger = NONE; circuit[JUNCTION] = CLEAR }
    :: d_step { route == RELEASED && stranger == NONE -> route = SET }
    od
}

proctype Centre() {
    do
    /* A train is contradicted: what rests on its reports falls. */
    :: d_step {
        drifting != NONE && contradicted == NONE ->
        contradicted = drifting; rear[drifting] = NONE; danger_known = true;
        i = drifting + 1;
        proof[i] = (proof[i] == NONE || broken(NoWithdrawal) -> proof[i] : firm[i])
    }
    /* A new centre takes over. It knows only the store, and assumes that all is granted. */
    :: d_step {
        may(Takeover) && epoch == 0 ->
        for (i : 0 .. TRAINS - 1) {
            proof[i] = NONE; firm[i] = 0; rear[i] = NONE; release_holds(i);
            grant[i] = (broken(NothingGranted) -> 0 : EXIT);
            answered[i] = false; late_answer[i].latest = false;
            late_report[i].answered = false; late_report[i].overtaken = false
        };
        epoch++; contradicted = (broken(ContradictionForgotten) -> NONE : contradicted)
    }
    od
}

/* ---- What must hold in every state ---- */

proctype Properties() {
    do
    :: d_step {
        for (i : 0 .. TRAINS - 1) {
            /* Proved track holds no other vehicle. */
            assert(proof[i] == NONE || !covers_vehicle(i, proof[i]) || excused[i] && !danger_known);
            /* No MA that a train holds covers another vehicle, or a route that is released. */
            assert(excused[i] || !covers_vehicle(i, held[i]));
            assert(route != RELEASED || held[i] <= before(JUNCTION) || at[i] == EXIT);
            /* The grant covers what the train holds. A broken rule has to do more harm. */
            assert(held[i] <= grant[i] || BROKEN)
        }
        assert(!(claimed(NeverThrough) && at[TRAINS - 1] == EXIT))
    }
    od
}

/* The trains stand nose to tail, and the first is at the end of a section. */
init {
    byte n;
    atomic {
        for (n : 0 .. TRAINS - 1) {
            at[n] = before((TRAINS + CELLS - 1) / CELLS) - n;
            held[n] = at[n]; proof[n] = at[n]; grant[n] = at[n]; rear[n] = at[n];
            firm[n] = (may(Drift) -> at[n] : 0);
            circuit[section(at[n])] = OCCUPIED;
            run Train(n)
        }
        for (n : 0 .. SECTIONS - 1) { run Section(n) }
        if
        :: may(Route) -> run Junction()
        :: else
        fi;
        run Centre(); run Properties()
    }
}
