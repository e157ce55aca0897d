"""A learner: logistic regression on an arbiter chain. The simulator does the listening and the forging."""
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import treverse


def new_model(brief: treverse.Brief) -> treverse.Model:
    model: treverse.Model = make_pipeline(FunctionTransformer(treverse.parities), LogisticRegression(C=brief.params["c"], max_iter=500))
    return model


treverse.learner(new_model, params={"c": 1})
