"""From monthly sales, write the next months' forecast, and those that would have been made earlier."""

from pathlib import Path

import pandas as pd
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

sales = pd.read_csv(Path(__file__).with_name("sales.csv"), parse_dates=["ds"])
model = StatsForecast([AutoETS(season_length=12)], freq="MS")
model.cross_validation(df=sales, h=6, level=[80], n_windows=25, refit=12).to_csv("earlier.csv", index=False)
model.forecast(df=sales, h=6, level=[80]).to_csv("next.csv", index=False)
