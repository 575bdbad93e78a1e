import type { Group } from '../../src/contracts/group.js';
import type { Weather } from './network.js';
import type { Topic } from './topic.js';

interface Member {
  assigned: ReadonlySet<string> | undefined;
  generation: number;
  onChange(): void;
}

/** A consumer group whose word reaches each member late, so that a partition can have two owners, or none. */
export class Coordinator {
  private readonly members = new Set<Member>();
  private generation = 0;

  constructor(
    private readonly topic: Topic,
    private readonly weather: Weather,
  ) {}

  member(): { group: Group; leave(): void } {
    const member: Member = { assigned: undefined, generation: 0, onChange() {} };
    let hasLeft = false;
    const group: Group = {
      name: 'group',
      assignment: () => member.assigned,
      join: (_, onChange) => {
        member.onChange = onChange;
        if (!hasLeft) this.members.add(member);
        this.rebalance();
      },
    };
    const leave = () => {
      hasLeft = true;
      if (this.members.delete(member)) this.rebalance();
    };
    return { group, leave };
  }

  rebalance(): void {
    const { clock, dice, faultRate } = this.weather;
    const generation = ++this.generation;
    const owners = [...this.topic.ends.keys()].map((partition) => ({
      partition,
      owner: dice.oneOf([...this.members]),
    }));
    for (const member of this.members) {
      clock.after(dice.between(1, dice.chance(faultRate * 3) ? 500 : 5), () => {
        if (member.generation > generation) return;
        member.generation = generation;
        member.assigned = new Set(owners.filter(({ owner }) => owner === member).map(({ partition }) => partition));
        member.onChange();
      });
    }
  }
}
