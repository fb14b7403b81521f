// The clock within a stage. At time 2.5, the messages sent in round 2 are halfway along.

const ROUNDS_PER_SECOND = 2;
const LINGER_ROUNDS = 2;

export class Player {
  // `onEnd` moves on to another stage, and says whether there was one.
  constructor(onTick, onEnd) {
    Object.assign(this, { onTick, onEnd, playing: false, speed: 1, frame: null });
    this.load(0, new Map());
  }

  load(rounds, mail) {
    Object.assign(this, { rounds, mail, time: rounds, stepped: false });
  }

  get messages() {
    return this.mail.get(Math.floor(this.time)) ?? [];
  }

  // The next round with mail. Nothing moves in those between, so they are skipped.
  nextRound(from) {
    for (const round of this.mail.keys()) if (round >= from) return round;
    return this.rounds;
  }

  play() {
    if (this.time >= this.rounds) this.time = 0;
    this.playing = true;
    let last = performance.now();
    const tick = (now) => {
      this.advance(
        (Math.min(Math.max(now - last, 0), 100) / 1000) * ROUNDS_PER_SECOND * this.speed,
      );
      last = now;
      this.onTick();
      if (this.playing) this.frame = requestAnimationFrame(tick);
    };
    cancelAnimationFrame(this.frame);
    this.frame = requestAnimationFrame(tick);
  }

  advance(rounds) {
    this.time = Math.max(this.time + rounds, this.nextRound(Math.floor(this.time + rounds)));
    if (this.time < this.rounds + LINGER_ROUNDS) return;
    this.playing = this.onEnd();
    if (this.playing) this.time = 0;
  }

  pause(time = this.time) {
    cancelAnimationFrame(this.frame);
    Object.assign(this, { playing: false, time });
    this.onTick();
  }

  // A stage opens at its end. The first step goes to its start, and the last into the next stage.
  step() {
    const atEnd = this.time >= this.rounds;
    if (atEnd && this.stepped) this.onEnd();
    this.stepped = true;
    this.pause(
      Math.min(this.nextRound(atEnd ? 0 : Math.floor(this.time + 0.5)) + 0.5, this.rounds),
    );
  }
}
