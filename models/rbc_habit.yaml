name: rbc_habit
description: Real business cycle model with external habit and investment adjustment costs

parameters:
  varrho: {value: 0.684, tex: \varrho, description: Weight of leisure in utility}
  chii: {value: 0.5, tex: \chi, description: Strength of habit}
  alp: {value: 0.7, tex: \alpha, description: Labour share}
  betta: {value: 0.99, tex: \beta, description: Discount factor}
  delta: {value: 0.02, tex: \delta, description: Depreciation rate}
  sigma_c: {value: 2, tex: \sigma_C, description: Curvature of utility}
  rhoA: {value: 0.75, tex: \rho_A, description: Persistence of technology}
  rhoG: {value: 0.75, tex: \rho_G, description: Persistence of government spending}
  sigma: {value: 1, tex: \sigma, description: Scale of both shocks}
  phiX: {value: 2, tex: \phi^X, description: Cost of adjusting investment}
  H_bar: {value: 0.35, tex: '\bar{H}', description: Hours that would hold without habit (for reference)}
  A_bar: {value: 1, tex: '\bar{A}', description: Steady-state technology}
  cy: {value: 0.6, tex: c_y, description: Typical consumption share (for reference)}
  iy: {value: 0.2, tex: i_y, description: Typical investment share (for reference)}
  gy: {value: 0.2, tex: g_y, description: Steady-state share of government spending}

variables:
  U: Period utility
  UC: {tex: U_C, description: Marginal utility of consumption}
  UH: {tex: U_H, description: Marginal utility of hours}
  LAMBDA: {tex: \Lambda, description: Stochastic discount factor}
  R: Gross risk-free rate
  RK: {tex: R^K, description: Gross return on capital}
  C: Consumption
  W: Real wage
  H: Hours
  Y: Output
  K: Capital at the end of the period
  I: Investment
  A: Technology
  G: Government spending
  tax: {tex: \tau, description: Spending as a share of wages}
  X: Gross growth of investment
  Q: Price of installed capital
  Z1: {tex: Z_1, description: Adjustment costs saved by earlier investment}
  KY: {tex: k_y, description: Capital over output}
  IY: {tex: i_y, description: Investment over output}
  CY: {tex: c_y, description: Consumption over output}
  RR: {tex: '\tilde{R}', description: Risk-free rate over its steady state}
  YY: {tex: '\tilde{Y}', description: Output over its steady state}
  CC: {tex: '\tilde{C}', description: Consumption over its steady state}
  HH: {tex: '\tilde{H}', description: Hours over their steady state}
  WW: {tex: '\tilde{W}', description: Wage over its steady state}
  II: {tex: '\tilde{I}', description: Investment over its steady state}
  KK: {tex: '\tilde{K}', description: Capital over its steady state}

exogenous:
  epsA: {std: 1, tex: \epsilon^A, description: Technology shock}
  epsG: {std: 1, tex: \epsilon^G, description: Government spending shock}

definitions:
  surplus: C - chii*C(-1)       # consumption above the habit
  leisure: 1 - H

equations:
  # Households
  - utility: U = ((surplus^(1 - varrho)*leisure^varrho)^(1 - sigma_c) - 1)/(1 - sigma_c)
  - marginal_utility: UC = (1 - varrho)*surplus^((1 - varrho)*(1 - sigma_c) - 1)*leisure^(varrho*(1 - sigma_c))
  - marginal_disutility: UH = -varrho*surplus^((1 - varrho)*(1 - sigma_c))*leisure^(varrho*(1 - sigma_c) - 1)
  - euler: UC = betta*R*UC(+1)
  - labour_supply: -UH/UC = W
  - discount_factor: LAMBDA = UC*betta/UC(-1)

  # Firms and capital
  - production: Y = (H*A)^alp*K(-1)^(1 - alp)
  - labour_demand: Y*alp/H = W
  - capital: K = I*(1 - phiX*(X - 1)^2) + K(-1)*(1 - delta)
  - X = I/I(-1)
  - Z1 = LAMBDA*(X - 1)*2*phiX*X^2*Q
  - investment: Q*(1 - phiX*(X - 1)^2 - (X - 1)*phiX*2*X) + Z1(+1) = 1
  - return_on_capital: RK = (Y*(1 - alp)/K(-1) + (1 - delta)*Q)/Q(-1)
  - arbitrage: LAMBDA(+1)*RK(+1) = R*LAMBDA(+1)

  # Resources, government and shocks
  - resources: Y = C + G + I
  - government_budget: G = H*W*tax
  - technology: log(A) - log(steady(A)) = rhoA*(log(A(-1)) - log(steady(A))) + sigma*epsA
  - spending: log(G) - log(steady(G)) = rhoG*(log(G(-1)) - log(steady(G))) + sigma*epsG

  # For reporting
  - YY = Y/steady(Y)
  - KK = K/steady(K)
  - II = I/steady(I)
  - CC = C/steady(C)
  - WW = W/steady(W)
  - HH = H/steady(H)
  - RR = R/steady(R)
  - KY = K/Y
  - IY = I/Y
  - CY = C/Y

# The equations leave the levels of A and G open. These closed forms set them.
steady_state:
  A: A_bar
  R: 1/betta
  RK: R
  LAMBDA: betta
  X: 1
  Q: 1
  Z1: 0
  KY: (1 - alp)/(R - 1 + delta)
  IY: delta*KY
  CY: 1 - IY - gy
  H: alp*(1 - varrho)/(alp*(1 - varrho) + varrho*(1 - chii)*CY)
  Y: A*H*KY^((1 - alp)/alp)
  K: KY*Y
  I: IY*Y
  C: CY*Y
  G: gy*Y
  W: alp*Y/H
  tax: G/(H*W)
  U: ((surplus^(1 - varrho)*leisure^varrho)^(1 - sigma_c) - 1)/(1 - sigma_c)
  UC: (1 - varrho)*surplus^((1 - varrho)*(1 - sigma_c) - 1)*leisure^(varrho*(1 - sigma_c))
  UH: -W*UC
  RR: 1
  YY: 1
  CC: 1
  HH: 1
  WW: 1
  II: 1
  KK: 1

scenarios:
  boom:
    description: A technology shock, followed by announced government spending
    periods: 300
    paths:
      epsA: {1: 0.1}
      epsG: {5..12: 0.05}

report:
  variables: YY CC II HH WW RR KK Q
  relative_to: YY
