typedef struct { float re, im; } complex_t;
struct flags { unsigned low : 3; int middle : 9; unsigned char tag; long wide : 40; };
static complex_t times(complex_t a, complex_t b) {
  return (complex_t){ .im = a.re * b.im + a.im * b.re, .re = a.re * b.re - a.im * b.im };
}
long product(complex_t z[6]) {
  complex_t p = { 1 };
  struct flags f = { 9, -3 };
  union { float real; unsigned bits; } view;
  for (int i = 0; i < 6; i++) {
    z[i] = p = times(p, z[i]);
    view.real = p.im;
    f.low += view.bits >> 20, f.middle *= 7, f.wide -= view.bits;
  }
  return f.low + f.middle + f.tag + f.wide + sizeof f;
}
