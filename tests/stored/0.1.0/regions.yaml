name: regions
description: Brock and Mirman's economy in each region, which saves alpha*beta of output on any path

sets:
  region: [north, south]
parameters:
  alpha[region]: {value: [0.3, 0.4], tex: \alpha, description: Capital share}
  beta: 0.9
variables:
  c[region]: {min: 0, description: Consumption}
  k[region]: Capital at the end of the period
  y[region]: Output
  world: World output
exogenous:
  A[region]: {value: 1, std: 0.01}
correlations:
  A[north], A[south]: 0.5
definitions:
  saved[i in region]: y[i] - c[i]

agents:
  planner[i in region]:
    maximize: U[i] = log(c[i]) + beta*U[i](+1)
    choose: c k y
    subject_to:
      - k[i] = saved[i]
      - y[i] = A[i]*k[i](-1)^alpha[i]
equations:
  - total: world = sum(y[i] for i in region)

targets:
  beta: k[north] = 0.285*y[north]
guess: {c: 0.4, k: 0.2, y: 0.6}
report: {variables: c k, hp: 100}

scenarios:
  boom:
    periods: 40
    paths:
      A[north]: {1..4: 1.05, 5..: 1.01}
