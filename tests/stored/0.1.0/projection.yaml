start: 2025
periods: 40
data: {file: productivity.csv, hold: true}
initial:
  k[north]: 0.9*steady(k[north])
surprises:
  2030:
    paths:
      A[north]: {2030..2031: 0.95}
    impose:
      y[south]: {path: {2031: 0.5}, using: "A[south]"}
