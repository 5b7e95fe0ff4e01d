"""The baselines that the field usually compares with: orthogonal access, fixed splits, WMMSE, FP and levels."""
