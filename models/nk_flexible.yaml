# With xi = 0 prices are flexible in both economies. Try --set xi=0.75 --set zzeta=7.
name: nk_flexible
description: New Keynesian model with habit, indexation and a flexible-price twin economy

parameters:
  gy: {value: 0.2, tex: g_y, description: Steady-state share of government spending}
  zzeta: {value: 1000, tex: \zeta, description: Elasticity of substitution between goods}
  alp: {value: 0.7, tex: \alpha, description: Labour share}
  betta: {value: 0.99, tex: \beta, description: Discount factor}
  delta: {value: 0.025, tex: \delta, description: Depreciation rate}
  sigma_c: {value: 2, tex: \sigma_C, description: Curvature of utility}
  rhoA: {value: 0.75, tex: \rho_A, description: Persistence of technology}
  rhoG: {value: 0.75, tex: \rho_G, description: Persistence of government spending}
  Ass: {value: 1, tex: '\bar{A}', description: Steady-state technology}
  phiX: {value: 0.1, tex: \phi_X, description: Cost of adjusting investment}
  xi: {value: 0, tex: \xi, description: Probability that a price is not reset}
  rho_r: {value: 0.7, tex: \rho_R, description: Smoothing of the policy rate}
  theta_pie: {value: 1.5, tex: \theta^\pi, description: Policy response to inflation}
  theta_y: {value: 0.3, tex: \theta^y, description: Policy response to output}
  rhoMS: {value: 0.75, tex: '\rho_{MS}', description: Persistence of the markup disturbance}
  chi: {value: 0.7, tex: \chi, description: Strength of habit}
  gammap: {value: 0.5, tex: \gamma^p, description: Degree of indexation}
  Hss: {value: 0.35, tex: '\bar{H}', description: Steady-state hours}
  sigma_A: {value: 1, tex: \sigma_A, description: Scale of the technology shock}
  sigma_G: {value: 1, tex: \sigma_G, description: Scale of the spending shock}
  sigma_MS: {value: 1, tex: '\sigma_{MS}', description: Scale of the markup shock}
  sigma_M: {value: 1, tex: \sigma_M, description: Scale of the monetary shock}

variables:
  U: Period utility
  UC: {tex: U_C, description: Marginal utility of consumption}
  UH: {tex: U_H, description: Marginal utility of hours}
  LAMBDA: {tex: \Lambda, description: Stochastic discount factor}
  R: Gross real rate
  RK: {tex: R^K, description: Gross return on capital}
  C: Consumption
  W: Real wage
  H: Hours
  Y: Output
  PWP: {tex: P^W, description: Relative wholesale price}
  K: Capital
  I: Investment
  tax: {tex: T, description: Taxes}
  A: Technology
  G: Government spending
  KY: {tex: k_y, description: Capital over output}
  IY: {tex: i_y, description: Investment over output}
  CY: {tex: c_y, description: Consumption over output}
  S: Cost of adjusting investment
  Sdash: {tex: S^\prime, description: Marginal adjustment cost}
  Q: Price of installed capital
  X: Gross growth of investment
  Rn: {tex: R^n, description: Gross nominal rate}
  ER: {tex: R^e, description: Expected real rate}
  PIE: {tex: \Pi, description: Gross inflation}
  MC: Real marginal cost
  JJ: Present value of a price setter's demand
  JJtilde: {tex: '\widetilde{JJ}', description: JJ adjusted for inflation}
  J: Present value of a price setter's costs
  Jtilde: {tex: '\tilde{J}', description: J adjusted for inflation}
  PIEtilde: {tex: '\tilde{\Pi}', description: Inflation beyond indexation}
  Delta: {tex: \Delta, description: Price dispersion}
  MS: Markup disturbance
  UF: {tex: U^F, description: Period utility with flexible prices}
  UCF: {tex: U_C^F, description: Marginal utility of consumption with flexible prices}
  UHF: {tex: U_H^F, description: Marginal utility of hours with flexible prices}
  RF: {tex: R^F, description: Gross real rate with flexible prices}
  GF: {tex: G^F, description: Government spending with flexible prices}
  PWPF: {tex: '{P^W}^F', description: Relative wholesale price with flexible prices}
  HF: {tex: H^F, description: Hours with flexible prices}
  YF: {tex: Y^F, description: Output with flexible prices}
  KF: {tex: K^F, description: Capital with flexible prices}
  IF: {tex: I^F, description: Investment with flexible prices}
  WF: {tex: W^F, description: Real wage with flexible prices}
  CF: {tex: C^F, description: Consumption with flexible prices}
  KYF: {tex: k_y^F, description: Capital over output with flexible prices}
  IYF: {tex: i_y^F, description: Investment over output with flexible prices}
  CYF: {tex: c_y^F, description: Consumption over output with flexible prices}
  taxF: {tex: T^F, description: Taxes with flexible prices}
  LAMBDAF: {tex: \Lambda^F, description: Stochastic discount factor with flexible prices}
  RKF: {tex: '{R^K}^F', description: Gross return on capital with flexible prices}
  SF: {tex: S^F, description: Cost of adjusting investment with flexible prices}
  SdashF: {tex: '{S^\prime}^F', description: Marginal adjustment cost with flexible prices}
  QF: {tex: Q^F, description: Price of installed capital with flexible prices}
  XF: {tex: X^F, description: Gross growth of investment with flexible prices}
  OUTGAP: {tex: '\mathit{gap}', description: Flexible-price output over output}
  RR: {tex: '\widehat{R}', description: R over its steady state}
  RnRn: {tex: '\widehat{R^n}', description: Rn over its steady state}
  ERER: {tex: '\widehat{R^e}', description: ER over its steady state}
  YY: {tex: '\widehat{Y}', description: Y over its steady state}
  CC: {tex: '\widehat{C}', description: C over its steady state}
  HH: {tex: '\widehat{H}', description: H over its steady state}
  WW: {tex: '\widehat{W}', description: W over its steady state}
  II: {tex: '\widehat{I}', description: I over its steady state}
  KK: {tex: '\widehat{K}', description: K over its steady state}
  QQ: {tex: '\widehat{Q}', description: Q over its steady state}
  PIEPIE: {tex: '\widehat{\Pi}', description: PIE over its steady state}
  OUTGAPOUTGAP: {tex: '\widehat{\mathit{gap}}', description: OUTGAP over its steady state}
  varrho: {tex: \varrho, description: Weight of leisure in utility}

exogenous:
  epsA: {std: 1, tex: \epsilon^A, description: Technology shock}
  epsG: {std: 1, tex: \epsilon^G, description: Government spending shock}
  epsMS: {std: 1, tex: '\epsilon^{MS}', description: Markup shock}
  epsM: {std: 1, tex: \epsilon^M, description: Monetary policy shock}

definitions:
  surplus: C - chi*C(-1)        # consumption above the habit
  surplusF: CF - chi*CF(-1)

equations:
  - constant_weight: varrho = steady(varrho)

  # Households, capital and government
  - utility: U = ((surplus^(1 - varrho)*(1 - H)^varrho)^(1 - sigma_c) - 1)/(1 - sigma_c)
  - UC = (1 - varrho)*surplus^((1 - varrho)*(1 - sigma_c) - 1)*(1 - H)^(varrho*(1 - sigma_c))
  - UH = -varrho*surplus^((1 - varrho)*(1 - sigma_c))*(1 - H)^(varrho*(1 - sigma_c) - 1)
  - LAMBDA = UC*betta/UC(-1)
  - labour_supply: -UH/UC = W
  - investment: Q*(1 - S - X*Sdash) + LAMBDA(+1)*Q(+1)*Sdash(+1)*X(+1)^2 = 1
  - arbitrage: LAMBDA(+1)*RK(+1) = 1
  - resources: Y = C + G + I
  - capital: K = (1 - S)*I + K(-1)*(1 - delta)
  - X = I/I(-1)
  - S = phiX*(X - 1)^2
  - Sdash = (X - 1)*2*phiX
  - government_budget: G = tax
  - spending: log(G) - log(steady(G)) = rhoG*(log(G(-1)) - log(steady(G))) + sigma_G*epsG
  - KY = K/Y
  - IY = I/Y
  - CY = C/Y

  # Production and price setting
  - euler: R(+1)*LAMBDA(+1) = 1
  - fisher: R = Rn(-1)/PIE
  - ER = Rn/PIE(+1)
  - dispersion: Delta = xi*PIEtilde^zzeta*Delta(-1) + (1 - xi)*(J/JJ)^(-zzeta)
  - production: Y = (H*A)^alp*K(-1)^(1 - alp)/Delta
  - return_on_capital: RK = (Delta*Y*(1 - alp)*PWP/K(-1) + (1 - delta)*Q)/Q(-1)
  - labour_demand: PWP*Delta*Y*alp/H = W
  - JJ - betta*xi*JJtilde(+1) = UC*Y
  - J - betta*xi*Jtilde(+1) = UC*Y/(1 - 1/zzeta)*MC*MS
  - JJtilde = JJ*PIEtilde^(zzeta - 1)
  - Jtilde = PIEtilde^zzeta*J
  - price_index: 1 = xi*PIEtilde^(zzeta - 1) + (1 - xi)*(J/JJ)^(1 - zzeta)
  - indexation: PIEtilde = PIE/PIE(-1)^gammap
  - MC = PWP

  # Policy and shocks
  - taylor_rule: log(Rn/steady(Rn)) = rho_r*log(Rn(-1)/steady(Rn))
      + (1 - rho_r)*theta_pie*log(PIE/steady(PIE)) + (1 - rho_r)*theta_y*log(Y/steady(Y)) + sigma_M*epsM
  - technology: log(A) - log(steady(A)) = rhoA*(log(A(-1)) - log(steady(A))) + sigma_A*epsA
  - markup: log(MS) - log(steady(MS)) = rhoMS*(log(MS(-1)) - log(steady(MS))) + sigma_MS*epsMS

  # The twin economy
  - utility_flexible: UF = ((surplusF^(1 - varrho)*(1 - HF)^varrho)^(1 - sigma_c) - 1)/(1 - sigma_c)
  - UCF = (1 - varrho)*surplusF^((1 - varrho)*(1 - sigma_c) - 1)*(1 - HF)^(varrho*(1 - sigma_c))
  - UHF = -varrho*surplusF^((1 - varrho)*(1 - sigma_c))*(1 - HF)^(varrho*(1 - sigma_c) - 1)
  - LAMBDAF = UCF*betta/UCF(-1)
  - labour_supply_flexible: -UHF/UCF = WF
  - investment_flexible: QF*(1 - SF - XF*SdashF) + LAMBDAF(+1)*QF(+1)*SdashF(+1)*XF(+1)^2 = 1
  - arbitrage_flexible: LAMBDAF(+1)*RKF(+1) = 1
  - resources_flexible: YF = CF + GF + IF
  - capital_flexible: KF = (1 - SF)*IF + KF(-1)*(1 - delta)
  - XF = IF/IF(-1)
  - SF = phiX*(XF - 1)^2
  - SdashF = (XF - 1)*2*phiX
  - government_budget_flexible: GF = taxF
  - spending_flexible: log(GF) - log(steady(GF)) = rhoG*(log(GF(-1)) - log(steady(GF))) + sigma_G*epsG
  - KYF = KF/YF
  - IYF = IF/YF
  - CYF = CF/YF
  - euler_flexible: RF*LAMBDAF(+1) = 1
  - production_flexible: YF = (A*HF)^alp*KF(-1)^(1 - alp)
  - return_on_capital_flexible: RKF = (YF*(1 - alp)*PWPF/KF(-1) + (1 - delta)*QF)/QF(-1)
  - labour_demand_flexible: PWPF*alp*YF/HF = WF
  - PWPF = 1 - 1/zzeta
  - OUTGAP = YF/Y

  # For reporting
  - YY = Y/steady(Y)
  - KK = K/steady(K)
  - II = I/steady(I)
  - CC = C/steady(C)
  - WW = W/steady(W)
  - HH = H/steady(H)
  - QQ = Q/steady(Q)
  - RR = R/steady(R)
  - ERER = ER/steady(ER)
  - RnRn = Rn/steady(Rn)
  - PIEPIE = PIE/steady(PIE)
  - OUTGAPOUTGAP = OUTGAP/steady(OUTGAP)

targets:
  varrho: H = Hss

# The equations leave the levels of A, MS, Rn, G and GF open. These closed forms set them.
steady_state:
  A: Ass
  MS: 1
  Delta: 1
  PIE: 1
  PIEtilde: 1
  OUTGAP: 1
  Rn: 1/betta
  ER: Rn
  R: 1/betta
  RK: 1/betta
  LAMBDA: betta
  MC: 1 - 1/zzeta
  PWP: MC
  S: 0
  Sdash: 0
  Q: 1
  X: 1
  H: Hss
  KY: MC*(1 - alp)/(1/betta - 1 + delta)
  IY: delta*KY
  CY: 1 - IY - gy
  Y: A*H*KY^((1 - alp)/alp)
  K: KY*Y
  I: IY*Y
  C: CY*Y
  G: gy*Y
  tax: G
  W: alp*MC*Y/H
  GF: G

# The twin economy has the same steady state.
guess:
  varrho: 0.9
  U: -0.8
  UC: 1.4
  UH: -2.5
  JJ: 1.2
  JJtilde: 1.2
  J: 1.2
  Jtilde: 1.2
  UF: -0.8
  UCF: 1.4
  UHF: -2.5
  HF: 0.35
  YF: 0.9
  KF: 7.5
  IF: 0.2
  WF: 1.8
  CF: 0.5
  SF: 0
  SdashF: 0

scenarios:
  technology:
    description: A small technology shock
    periods: 300
    paths:
      epsA: {1: 0.002}

report:
  variables: YY CC II HH WW RR ERER QQ RnRn PIEPIE
