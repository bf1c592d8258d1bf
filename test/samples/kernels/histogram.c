#pragma fabric bins=zeros
void histogram(const int key[64], const float weight[64], int bins[4], float last[3]) {
  for (int i = 0; i < 64; i++) {
    bins[key[i] % 4]++;
    last[key[i] % 3] = last[(key[i] + 1) % 3] + weight[i];
  }
}
