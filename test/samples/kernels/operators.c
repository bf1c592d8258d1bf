void operators(const int x[6], int y[6][12]) {
  for (int i = 0; i < 6; i++) {
    int a = x[i] - 50, b = x[5 - i] % 7 + 1, *p = y[i];
    unsigned u = a;
    *p++ = a / b, *p++ = a % b, *p++ = u / b, *p++ = u % b;
    *p++ = a >> 2, *p++ = u >> 2, *p++ = (a & b) | (a ^ ~b), *p++ = !a + !!b - +a;
    *p++ = (a <= b) + 2 * (a >= b) + 4 * (u > 9) + 8 * (a == -b);
    *p++ = (a && b++) + (!a || --b);
    a += b, a -= 3, a *= b, a /= 2, a %= 77, a &= 0x7d, a |= 0x102, a ^= b, a <<= 3, a >>= 1;
    *p++ = a;
    *p = sizeof y[i] + sizeof(long) + 'a' + (b, a ? b : -b);
  }
}
