package adversary

import (
	"treverse/adversary/internal/learn"
	"treverse/internal/learner"
	"treverse/internal/pufmodel"
	"treverse/protocol"
)

// fromCRPs holds the learners that take challenges with their responses.
var fromCRPs = map[string]func(learn.Task, learn.CRPs) learn.Model{learner.Logistic: learn.Logistic, learner.MLP: learn.MLP, learner.Splitting: learn.Splitting}

func (b *Brief) chosenLearner() string {
	return learner.Choose(b.Config.Attack, b.Config.Learner, b.Layout)
}

func (b *Brief) task() learn.Task {
	return learn.Task{Context: b.Context, Layout: b.Layout, Key: b.Random.Key(), Threads: b.Threads}
}

func responderOf(model learn.Model) Responder {
	return func(subs []protocol.Challenge) protocol.Bits {
		margins := make([]float64, len(subs))
		model(subs, margins)
		return protocol.Signs(margins)
	}
}

func predictor(b *Brief, chains pufmodel.Model) Responder {
	return responderOf(learn.OfChains(b.Layout, chains))
}

func randomModel(b *Brief) pufmodel.Model { return learn.Random(b.Layout, b.Random) }
