// fabric code[16]=random(7) trace[16]
export function machine(code: Int32Array, trace: Float64Array): number {
  let register = 3;
  let seen = false;
  program: for (let pass = 0; pass < 3; pass++) {
    for (let at = 0; at < code.length; at++) {
      step: switch (code[at]) {
        case 0:
          register *= -1;
          break;
        case 1:
          register %= 3;
        case 2:
          register **= 2;
          if (register < 50) break step;
          register >>= 2;
          break;
        default:
          seen ||= register > 4;
          register ||= 7;
          break;
        case 5:
          if (pass === 0) continue program;
          register -= +seen;
          continue;
        case 6:
          if (pass === 2 && seen) break program;
          register /= 2;
      }
      trace[at] = register;
    }
  }
  return register;
}
