name: olg_paygo
description: Ages 20 to 84, a shrinking population, and a cut in pay-as-you-go pensions

parameters: {alpha: 0.33, beta: 0.975, delta: 0.06, sigma: 2}
sets: {age: 20..84}
variables: {r: Interest rate, w: Wage, tau: Contribution rate, "N[age]": Population}
exogenous: {entrants: 1, rep: 0.4}     # people who turn 20; a pension over the wage
definitions:
  Y: K^alpha*L^(1 - alpha)
  income[a in 20..64]: (1 - tau)*w
  income[a in 65..84]: rep*w

agents:
  household[a in age]:
    maximize: U[a] = c[a]^(1 - sigma)/(1 - sigma) + beta*U[a+1](+1)
    choose: c s
    subject_to:
      - c[a] + s[a] = (1 + r)*s[a-1](-1) + income[a]
  firm:
    maximize: Y - w*L - (r + delta)*K
    choose: K L

equations:
  - N[a] = entrants(-(a - 20)) for a in age
  - L = sum(N[a] for a in 20..64)
  - K = sum(N[a](-1)*s[a](-1) for a in age)
  - tau*L = rep*sum(N[a] for a in 65..84)     # workers pay this year's pensions
guess: {r: 0.04, K: 250, L: 45}

scenarios:
  ageing:     # for 40 years, each cohort is 1% smaller than the one before
    start: 2025
    periods: 250
    paths: {entrants: "0.99^min(t, 40)"}
  cut:        # announced in 2030, in force from 2040
    default: true
    baseline: ageing
    surprises: {2030: {paths: {rep: {2040..: 0.33}}}}
