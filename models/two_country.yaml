# See the first-order conditions that follow: dsgegen derive two_country
name: two_country
description: Two countries with perfect risk sharing, written as the agents' problems

parameters:
  alpha: {value: 0.4, tex: \alpha, description: Capital share}
  beta: {value: 0.99, tex: \beta, description: Discount factor}
  delta: {value: 0.025, tex: \delta, description: Depreciation rate}
  eta: {value: 2, tex: \eta, description: Relative risk aversion}
  mu: {value: 0.3, tex: \mu, description: Weight of consumption against leisure}
  phi_G: {value: 0.95, tex: \phi^G, description: Persistence of government spending}
  phi_Z: {value: 0.95, tex: \phi^Z, description: Persistence of technology}
  psi: {value: 0.8, tex: \psi, description: Cost of adjusting capital}
  receives[country]: {value: [1, -1], tex: \iota, description: Sign of the transfer}

sets:
  country: [home, foreign]

variables:
  lambda_c[country]: {tex: \lambda^c, description: Marginal utility of income}
  r[country]: Rental rate
  C[country]: Consumption
  G_d[country]: {tex: G^d, description: Government spending}
  H[country]: Hours
  I[country]: Investment
  K[country]: Capital at the end of the period
  TR: Transfer to the home country
  U[country]: Lifetime utility
  W[country]: Wage
  Y[country]: Output
  Z[country]: Technology
  K_d[country]: {tex: K^d, description: Capital rented}
  H_d[country]: {tex: H^d, description: Hours hired}
  T[country]: Lump-sum tax
  pi[country]: {tex: \pi, description: Profit}
  Pi[country]: {tex: \Pi, description: The firm's objective}

exogenous:
  epsilon_G[country]: {variance: [0.005, 0.01], tex: \epsilon^G, description: Spending shock}
  epsilon_Z[country]: {variance: [0.005, 0.01], tex: \epsilon^Z, description: Technology shock}

correlations:
  epsilon_G[i in country], epsilon_Z[i]: 0.5

agents:
  consumer[i in country]:
    maximize: U[i] = (C[i]^mu*(1 - H[i])^(1 - mu))^(1 - eta)/(1 - eta) + beta*U[i](+1)
    choose: K[i] C[i] H[i] I[i]
    subject_to:
      - lambda_c: C[i] + I[i] + T[i] = pi[i] + receives[i]*TR + r[i]*K[i](-1) + W[i]*H[i]
          - psi*K[i](-1)*(I[i]/K[i](-1) - delta)^2
      - K[i] = I[i] + (1 - delta)*K[i](-1)

  firm[i in country]:
    maximize: Pi[i] = pi[i]
    choose: K_d[i] H_d[i] Y[i] pi[i]
    subject_to:
      - Y[i] = Z[i]*K_d[i]^alpha*H_d[i]^(1 - alpha)
      - pi[i] = Y[i] - W[i]*H_d[i] - r[i]*K_d[i]

equations:
  - for i in country:
      - capital_market: K_d[i] = K[i](-1)
      - labour_market: H_d[i] = H[i]
      - government: T[i] = G_d[i]
      - spending: G_d[i] = phi_G*G_d[i](-1) + epsilon_G[i]
      - technology: Z[i] = exp(phi_Z*log(Z[i](-1)) + epsilon_Z[i])
  - risk_sharing: lambda_c[home] = lambda_c[foreign]

eliminate: pi

guess: {TR: 0, lambda_c: 0.4, r: 0.035, C: 1, G_d: 0, H: 0.26, I: 0.4, K: 15, U: -125, W: 3, Y: 1.3, Z: 1}

scenarios:
  spillover:
    description: A technology shock at home, and announced government spending abroad
    periods: 1000
    paths:
      epsilon_Z[home]: {1: 0.2}
      epsilon_G[foreign]: {9..16: 0.02}

report:
  variables: lambda_c r C G_d H I K TR U W Y Z
  hp: 1600
  relative_to: Y[home]
  periods: 30
