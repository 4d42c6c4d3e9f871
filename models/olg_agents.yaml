# An economy in the manner of Auerbach and Kotlikoff (1987), Dynamic Fiscal Policy.
# It is olg_cohorts, with the households' conditions left to dsgegen: dsgegen derive olg_agents
# Try other sizes: dsgegen simulate olg_agents --set COUNTRIES=3 --set AGES=80
name: olg_agents
description: The economy of olg_cohorts, written as households with finite lives and firms

parameters:
  COUNTRIES: {value: 1, description: Number of countries}
  AGES: {value: 60, description: Years of adult life}
  RETIRE: {value: AGES*3/4, description: Last working age}
  alpha: {value: 0.33, tex: \alpha, description: Capital share}
  beta: {value: 0.99, tex: \beta, description: Discount factor}
  delta: {value: 0.06, tex: \delta, description: Depreciation rate}
  sigma: {value: 2, tex: \sigma, description: Relative risk aversion}
  frisch: {value: 0.5, tex: \varphi, description: Frisch elasticity of labour supply}
  chi: {value: 1, tex: \chi, description: Disutility of work}
  e[a in working]: {value: exp(1.5*a/RETIRE - 1.1*(a/RETIRE)^2), description: Efficiency by age}
  A[i in country]: {value: 1 - 0.2*(i - 1)/COUNTRIES, description: Productivity}

sets:
  country: 1..COUNTRIES
  age: 1..AGES
  working: 1..RETIRE
  retired: RETIRE+1..AGES

variables:
  r: World interest rate
  K[country]: Capital in use
  L[country]: Effective labour
  Y[country]: Output
  w[country]: Wage
  tau[country]: {tex: \tau, description: Contribution rate}
  pen[country]: {tex: p, description: Pension}
  wealth[country]: {tex: W, description: Household wealth}
  c[country, age]: Consumption
  m[country, age]: Cohort size relative to the youngest
  s[country, 1..AGES-1]: Assets at the end of the period
  h[country, working]: Hours
  U[country, age]: Utility of the rest of life

exogenous:
  n[country]: {value: 0.01, description: Growth of the youngest cohort}
  rep[country]: {value: 0.4, tex: \rho, description: Replacement rate}

definitions:
  u[i in country, a in age]: c[i,a]^(1 - sigma)/(1 - sigma) - chi*h[i,a]^(1 + 1/frisch)/(1 + 1/frisch)
  income[i in country, a in working]: (1 - tau[i])*w[i]*e[a]*h[i,a]
  income[i in country, a in retired]: pen[i]

agents:
  household[i in country, a in age]:
    maximize: U[i,a] = u[i,a] + beta*U[i,a+1](+1)
    choose: c s h
    subject_to:
      - c[i,a] + s[i,a] = (1 + r)*s[i,a-1](-1) + income[i,a]

  firm[i in country]:
    maximize: Y[i] - w[i]*L[i] - (r + delta)*K[i]
    choose: Y K L
    subject_to:
      - Y[i] = A[i]*K[i]^alpha*L[i]^(1 - alpha)

equations:
  - for i in country:
      - newborn: m[i,1] = 1
      - ageing: m[i,a] = m[i,a-1](-1)/(1 + n[i]) for a in 2..AGES
      - labour: L[i] = sum(m[i,a]*e[a]*h[i,a] for a in working)
      - assets: wealth[i] = sum(m[i,a]*s[i,a-1](-1) for a in 2..AGES)
      - pension_budget: tau[i]*w[i]*L[i] = pen[i]*sum(m[i,a] for a in retired)
      - pension_rule: pen[i] = rep[i]*w[i]
  - capital_market: 0 = sum(wealth[i] - K[i] for i in country)

guess:
  r: 0.03
  L: 0.8*AGES
  K[i in country]: 6*L[i]
  wealth[i in country]: K[i]
  Y[i in country]: 1.8*L[i]
  w: 1.2
  tau: 0.08
  pen: 0.5
  c: 1.2
  m[i in country, a in age]: (1 + n[i])^(1 - a)
  s: 5
  h: 1
  U: -30

scenarios:
  baby_bust:
    description: Population growth falls for good, by more in each further country
    periods: 300
    paths:
      n[i in country]: -0.005*i/COUNTRIES
