// The player is the clock that animates a stage. At time 2.5, round 2 has run and its messages are
// halfway along their links.

const ROUNDS_PER_SECOND = 2;
const LINGER_ROUNDS = 2;

export class Player {
  // The callback `onLeave` moves by a number of stages, and returns whether that stage exists.
  constructor(onTick, onLeave) {
    Object.assign(this, { onTick, onLeave, playing: false, speed: 1, frame: null });
  }

  load(trace) {
    Object.assign(this, { trace, last: trace.last, time: trace.last, stepped: false });
  }

  // Return the first round, at or after `from`, in which something happens.
  nextRound(from) {
    return this.trace.eventTicks.find((tick) => tick >= from) ?? this.last;
  }

  play() {
    if (this.time >= this.last) this.time = 0;
    this.playing = true;
    let before = performance.now();
    const tick = (now) => {
      const seconds = Math.min(Math.max(now - before, 0), 100) / 1000;
      this.advance(seconds * ROUNDS_PER_SECOND * this.speed);
      before = now;
      this.onTick();
      if (this.playing) this.frame = requestAnimationFrame(tick);
    };
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(tick);
  }

  advance(rounds) {
    this.time += rounds;
    const round = Math.floor(this.time);
    if (!this.trace.flyingAt(round).length) this.time = Math.max(this.time, this.nextRound(round));
    if (this.time < this.last + LINGER_ROUNDS) return;
    this.playing = this.onLeave(1);
    if (this.playing) this.time = 0;
  }

  pause(time = this.time) {
    cancelAnimationFrame(this.frame);
    Object.assign(this, { playing: false, time });
    this.onTick();
  }

  // Step to the next round in which something happens. A stage opens at its end, so the first step
  // goes to its start. A step past the end goes into the next stage.
  step() {
    const atEnd = this.time >= this.last;
    if (atEnd && this.stepped) this.onLeave(1);
    this.stepped = true;
    this.pause(Math.min(this.nextRound(atEnd ? 0 : Math.floor(this.time + 0.5)) + 0.5, this.last));
  }

  // Step back to the previous round in which something happens. A step from the stage's start goes
  // to the end of the stage before.
  back() {
    const now = Math.min(this.time, this.last);
    const earlier = (this.trace.eventTicks.findLast((tick) => tick + 0.5 < now) ?? -0.5) + 0.5;
    const hasLeft = now === 0 && this.onLeave(-1);
    this.stepped = true;
    this.pause(hasLeft ? this.last : earlier);
  }
}
