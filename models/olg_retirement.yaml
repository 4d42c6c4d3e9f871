# An economy in the manner of Auerbach and Kotlikoff (1987), Dynamic Fiscal Policy.
name: olg_retirement
description: 55 cohorts, CES in consumption and leisure, retirement where leisure reaches 1

parameters:
  S: {value: 55, description: Years of adult life}
  gam: {value: 0.25, tex: \gamma, description: Intertemporal elasticity of substitution}
  rho: {value: 0.8, tex: \rho, description: Elasticity between consumption and leisure}
  pref: {value: 0.015, tex: \delta, description: Rate of time preference}
  nu: {value: 1.5, tex: \nu, description: Weight of leisure}
  n: {value: 0.015, description: Growth of the population}
  eps: {value: 0.25, tex: \varepsilon, description: Capital share}
  A: {value: 0.892657593, description: Productivity}
  G: {value: 3, description: Public spending}
  e[a in age]: {value: exp(0.033*a - 0.00067*a^2), description: Efficiency by age}
  m[a in age]: {value: (1 + n)^(1 - a), description: Cohort size relative to the youngest}

sets:
  age: 1..S

variables:
  r: Interest rate
  w: Wage
  K: Capital in use
  L: Effective labour
  Y: Output
  C: Aggregate consumption
  ty: {tex: \tau_y, description: Tax on income}
  tc: {tex: \tau_c, description: Tax on consumption}
  c[age]: Consumption
  l[age]: Leisure
  s[1..S-1]: Assets at the end of the period
  U[age]: Utility of the remaining life
  BA: {tex: B_A, description: Debt of the redistribution authority}
  v1: {tex: v_1, description: Its transfer to each new cohort}

exogenous:
  switch: {value: 0, description: "0 if income is taxed, and 1 if consumption is"}
  lsra: {value: 0, description: "1 if the lump-sum redistribution authority is at work"}
  v[2..S]: {value: 0, description: Its transfers to those already alive}

definitions:
  x[a in age]: c[a]^(1 - 1/rho) + nu*l[a]^(1 - 1/rho)
  u[a in age]: x[a]^((1 - 1/gam)/(1 - 1/rho))/(1 - 1/gam)
  uc[a in age]: x[a]^((1/rho - 1/gam)/(1 - 1/rho))*c[a]^(-1/rho)/(1 + tc)
  wn[a in age]: (1 - ty)*w*e[a]
  R: 1 + r*(1 - ty)

equations:
  - (1 + tc)*c[1] + s[1] = wn[1]*(1 - l[1]) + v1
  - (1 + tc)*c[a] + s[a] = R*s[a-1](-1) + wn[a]*(1 - l[a]) + v[a] for a in 2..S-1
  - (1 + tc)*c[S] = R*s[S-1](-1) + wn[S]*(1 - l[S]) + v[S]
  - leisure: l[a] = min(1, c[a]*(nu*(1 + tc)/wn[a])^rho) for a in age
  - euler: uc[a] = R(+1)/(1 + pref)*uc[a+1](+1) for a in 1..S-1
  - U[a] = u[a] + U[a+1](+1)/(1 + pref) for a in 1..S-1
  - U[S] = u[S]
  - K = sum(m[a]*s[a-1](-1) for a in 2..S) - BA(-1)/(1 + n)
  - L = sum(m[a]*e[a]*(1 - l[a]) for a in age)
  - C = sum(m[a]*c[a] for a in age)
  - Y = A*K^eps*L^(1 - eps)
  - r = eps*Y/K
  - w = (1 - eps)*Y/L
  - ty*(Y + r*BA(-1)/(1 + n)) + tc*C = G
  - switch*ty + (1 - switch)*tc = 0
  - authority: BA = lsra*((1 + r)*BA(-1)/(1 + n) + v1 + sum(m[a]*v[a] for a in 2..S))
  - common_gain: lsra*(U[1](+1)/U[1] - 1) + (1 - lsra)*v1 = 0

guess:
  {r: 0.06, w: 1, K: 90, L: 19, Y: 25, C: 20, ty: 0.15, tc: 0, c: 0.5, l: 0.6, s: 2, U: -100,
   BA: 0, v1: 0}

targets:
  G: ty = 0.15

scenarios:
  consumption_tax:
    description: A tax on consumption replaces the income tax
    default: true
    periods: 200
    paths: {switch: {1..: 1}}
  authority:
    description: The same, but lump sums keep the living as well off, and later cohorts gain alike
    periods: 200
    paths: {switch: {1..: 1}, lsra: {1..: 1}}
    impose:
      U[a in 2..S]: {path: {1: "baseline(U[a])"}, using: "v[a]"}
