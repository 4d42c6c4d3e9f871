# An economy in the manner of Auerbach and Kotlikoff (1987), Dynamic Fiscal Policy.
# Try other sizes: dsgegen simulate olg_cohorts --set COUNTRIES=3 --set AGES=80
name: olg_cohorts
description: Cohorts with elastic labour and pay-as-you-go pensions, in countries that share one capital market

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

exogenous:
  n[country]: {value: 0.01, description: Growth of the youngest cohort}
  rep[country]: {value: 0.4, tex: \rho, description: Replacement rate}

definitions:
  net_wage[i in country, a in working]: (1 - tau[i])*w[i]*e[a]

equations:
  - for i in country:
      - newborn: m[i,1] = 1
      - ageing: m[i,a] = m[i,a-1](-1)/(1 + n[i]) for a in 2..AGES

      # Households start and end with no assets.
      - budget_first: c[i,1] + s[i,1] = net_wage[i,1]*h[i,1]
      - budget_working: c[i,a] + s[i,a] = (1 + r)*s[i,a-1](-1) + net_wage[i,a]*h[i,a] for a in 2..RETIRE
      - budget_retired: c[i,a] + s[i,a] = (1 + r)*s[i,a-1](-1) + pen[i] for a in RETIRE+1..AGES-1
      - budget_last: c[i,AGES] = (1 + r)*s[i,AGES-1](-1) + pen[i]
      - labour_supply: chi*h[i,a]^(1/frisch) = net_wage[i,a]*c[i,a]^(-sigma) for a in working
      - euler: c[i,a]^(-sigma) = beta*(1 + r(+1))*c[i,a+1](+1)^(-sigma) for a in 1..AGES-1

      - labour: L[i] = sum(m[i,a]*e[a]*h[i,a] for a in working)
      - assets: wealth[i] = sum(m[i,a]*s[i,a-1](-1) for a in 2..AGES)
      - pension_budget: tau[i]*w[i]*L[i] = pen[i]*sum(m[i,a] for a in retired)
      - pension_rule: pen[i] = rep[i]*w[i]
      - production: Y[i] = A[i]*K[i]^alpha*L[i]^(1 - alpha)
      - labour_demand: w[i] = (1 - alpha)*Y[i]/L[i]
      - capital_demand: r = alpha*Y[i]/K[i] - delta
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

scenarios:
  baby_bust:
    description: Population growth falls for good, by more in each further country
    periods: 300
    paths:
      n[i in country]: -0.005*i/COUNTRIES
