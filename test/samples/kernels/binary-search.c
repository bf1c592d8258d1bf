void search(const int key[6], int where[6]) {
  int table[32];
  for (int i = 0; i < 32; i++) table[i] = 3 * i + i % 3;
  for (int k = 0; k < 6; k++) {
    int low = 0, high = 31;
    where[k] = -1;
    while (low <= high) {
      int middle = (low + high) >> 1;
      if (table[middle] == key[k]) { where[k] = middle; break; }
      if (table[middle] < key[k]) low = middle + 1; else high = middle - 1;
    }
  }
}
