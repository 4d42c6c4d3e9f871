name: savers
description: Four cohorts in two regions, and a firm
parameters:
  AGES: 4
  alpha: {value: 0.33, tex: \alpha, description: Capital share}
  beta[region]: [0.7, 0.75]
  delta: 0.5
  skill[a in 1..AGES]: max(0, 3 - a)
sets:
  age: 1..AGES
  region: [north, south]
variables:
  r: {min: -1, description: Interest rate}
  w: Wage
exogenous:
  A: {value: 1, std: 0.01}
  g: {variance: 0.0001}
correlations:
  A, g: 0.2
definitions:
  y: A*K^alpha*L^(1 - alpha)
agents:
  household[i in region, a in age]:
    maximize: U[i,a] = log(c[i,a]) + beta[i]*U[i,a+1](+1)
    choose: c s
    subject_to:
      - lam: c[i,a] + s[i,a] + g = (1 + r)*s[i,a-1](-1) + w*skill[a]
  firm:
    maximize: y - w*L - (r + delta)*K
    choose: K L
equations:
  - capital: K = sum(s[i,a](-1) for i in region, a in age)
  - L = 2*sum(skill[a] for a in age if a < AGES)
targets:
  delta: r = 0.25
steady_state: {L: 6}
guess: {r: 0.3, w: 0.4, K: 2, c: 0.3, s: 0.3}
scenarios:
  reform:
    start: 2025
    periods: 30
    data: series.csv
    hold: true
    paths:
      g: {2025..2026: 0.01*steady(w), 2030..: 0.01*0.5^t}
    initial:
      s[north,1]: 0.9*steady(s[north,1])
    surprises:
      2028:
        parameters: {alpha: 0.34}
        impose:
          w: {path: {2029: steady(w)}, using: g}
