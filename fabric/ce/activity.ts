/** What a CE does in a cycle. docs/reports.md defines each. */
export enum Activity {
  launch,
  operandWait,
  ackWait,
  networkWait,
  configure,
  idle,
}

export const ACTIVITIES = 6;
