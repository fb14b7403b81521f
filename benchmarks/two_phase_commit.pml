/* This is Gray and Lamport's two-phase commit with N participants, for benchmarks/verify.py.
 *
 * The network is a set in which a delivered message stays, so each message is one bit. Every step
 * is one d_step of one loop, so that Spin stores the protocol's states and no others.
 */

#define WORKING 0
#define PREPARED 1
#define COMMITTED 2
#define ABORTED 3
#define EVERYONE ((1 << N) - 1)

byte manager, participant[N];
byte said_prepared, noted_prepared;  /* Each has one bit for each participant. */
bit said_commit, said_abort;

#define STEPS_OF(i) \
    :: d_step { i < N && participant[i] == WORKING -> \
                participant[i] = PREPARED; said_prepared = said_prepared | (1 << i) } \
    :: d_step { i < N && participant[i] == WORKING -> participant[i] = ABORTED } \
    :: d_step { i < N && manager == WORKING && (said_prepared & (1 << i)) -> \
                noted_prepared = noted_prepared | (1 << i) } \
    :: d_step { i < N && said_commit -> \
                assert(participant[i] != ABORTED); participant[i] = COMMITTED } \
    :: d_step { i < N && said_abort -> \
                assert(participant[i] != COMMITTED); participant[i] = ABORTED }

active proctype commit() {
    do
    :: d_step { manager == WORKING && noted_prepared == EVERYONE ->
                manager = COMMITTED; said_commit = 1 }
    :: d_step { manager == WORKING -> manager = ABORTED; said_abort = 1 }
    STEPS_OF(0) STEPS_OF(1) STEPS_OF(2) STEPS_OF(3)
    STEPS_OF(4) STEPS_OF(5) STEPS_OF(6) STEPS_OF(7)
    od
}
