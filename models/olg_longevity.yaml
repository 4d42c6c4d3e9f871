# Quantities are net of the growth of productivity. The mortality and the population are invented.
name: olg_longevity
description: Ages 20 to 99, mortality by year and age, a pension age by cohort, a pay-as-you-go scheme

parameters:
  beta: {value: 0.995, tex: \beta, description: Discount factor}
  sigma: {value: 2, tex: \sigma, description: Relative risk aversion}
  alpha: {value: 0.33, tex: \alpha, description: Capital share}
  delta: {value: 0.06, tex: \delta, description: Depreciation rate}
  g: {value: 0.012, description: Growth of productivity}
  e[a in age]: {value: exp(0.04*(a - 20) - 0.0007*(a - 20)^2), description: Efficiency by age}

sets:
  age: 20..99

variables:
  r: Interest rate
  w: Wage
  K: Capital
  L: Effective labour
  Y: Output
  tau: {tex: \tau, description: Contribution rate}
  beq: Inheritance per head
  old: Pensioners
  N[age]: Population
  c[age]: Consumption
  s[20..98]: Assets at the end of the year
  U[age]: Utility of the rest of life

exogenous:
  q[a in age]: {value: 0.0003 + 0.00003*exp(0.095*a), description: Probability of death}
  entrants: {value: 1, description: People who turn 20}
  RA: {value: 65, description: Pension age of the cohort that enters in this year}
  rep: {value: 0.45, description: Pension over the wage}

definitions:
  # Those of age a entered a - 20 years ago. In the year of their pension age they work a part of it.
  work[a in age]: max(0, min(1, RA(-(a - 20)) - a))
  y[a in age]: (1 - tau)*w*e[a]*work[a] + rep*w*(1 - work[a]) + beq

equations:
  - entry: N[20] = entrants
  - survival: N[a] = (1 - q[a-1](-1))*N[a-1](-1) for a in 21..99
  - first_budget: c[20] + s[20] = y[20]
  - budget: c[a] + s[a] = (1 + r)/(1 + g)*s[a-1](-1) + y[a] for a in 21..98
  - last_budget: c[99] = (1 + r)/(1 + g)*s[98](-1) + y[99]
  - euler: c[a]^(-sigma) = beta*(1 - q[a])*(1 + r(+1))*((1 + g)*c[a+1](+1))^(-sigma) for a in 20..98
  - utility: U[a] = c[a]^(1 - sigma)/(1 - sigma) + beta*(1 + g)^(1 - sigma)*(1 - q[a])*U[a+1](+1) for a in 20..98
  - last_utility: U[99] = c[99]^(1 - sigma)/(1 - sigma)
  - bequests: beq*sum(N[a] for a in age) = (1 + r)/(1 + g)*sum(q[a](-1)*N[a](-1)*s[a](-1) for a in 20..98)
  - capital: K = sum(N[a](-1)*s[a](-1) for a in 20..98)/(1 + g)
  - labour: L = sum(N[a]*e[a]*work[a] for a in age)
  - pensioners: old = sum(N[a]*(1 - work[a]) for a in age)
  - pension_budget: tau*L = rep*old
  - output: Y = K^alpha*L^(1 - alpha)
  - interest: r = alpha*Y/K - delta
  - wage: w = (1 - alpha)*Y/L

report:
  variables: tau r w K L old

scenarios:
  ageing:
    description: Mortality falls until 2100
    default: true
    start: 2020
    periods: 300
    data: {file: longevity/life_table.csv, series: q, hold: true}
  projection:
    description: The same, from a population with a baby boom
    baseline: ageing
    initial:
      N: {file: longevity/population.csv, by: age, scale: 0.001}
  later_pension:
    description: The pension age rises to 67, by two months a cohort, for those who entered after 1980
    baseline: projection
    surprises:
      2025: {paths: {RA: {1981..: "min(67, 65 + (t + 39)/6)"}}}
