/** Whether it is an id such as 9007199254740993.0, which a double would turn into its neighbour. */
export function isLongWithPoint(text: string): boolean {
  const whole = text.length > 16 ? /^[+-]?(\d{16,300})[.,]0*$/.exec(text)?.[1] : undefined;
  return whole !== undefined && BigInt(Number(whole)) !== BigInt(whole);
}
