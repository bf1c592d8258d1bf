#pragma fabric a=1.5 b=-2 k=7
float plain(float a, double b, long k) { return a * a * a * a * a - b / k; }
