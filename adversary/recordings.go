package adversary

import (
	"slices"

	"treverse/protocol"
)

// recordings holds a token's answers, by what their questions mean to a token.
type recordings struct {
	*Brief
	all        []protocol.Message // whole, as they were sent
	byQuestion map[protocol.Message][]protocol.Message
	// byRound does the same for each round by itself. It stays empty under a seal, which covers every bit of a question.
	byRound map[protocol.Message][]protocol.Message
}

func newRecordings(b *Brief) *recordings {
	return &recordings{Brief: b, byQuestion: map[protocol.Message][]protocol.Message{}, byRound: map[protocol.Message][]protocol.Message{}}
}

func (r *recordings) add(ask, answer protocol.Message) {
	r.all, r.byQuestion[ask] = append(r.all, answer), append(r.byQuestion[ask], answer)
	if r.Protocol.Traits().Sealed {
		return
	}
	for _, round := range r.split(&Round{Ask: ask, Answer: answer}) {
		meaning := r.meaningOf(round.Ask)
		r.byRound[meaning] = append(r.byRound[meaning], round.Answer)
	}
}

// meaningOf returns one question for all those that select the same bits. Only a counter makes that many:
// its first sub-challenge decides the rest. A token that binds its digest tells them apart all the same.
func (r *recordings) meaningOf(ask protocol.Message) protocol.Message {
	if p := r.Protocol; p.Expansion == protocol.Counter && p.Traits().Binding == 0 {
		ask.Challenge = r.Expander.Expand(ask.Challenge, protocol.Bits{})[0]
	}
	return ask
}

// answerTo returns the latest answer to the same question or, round by round, to those that mean the same. What
// it lacks it takes from any answer. With spend it moves on to another for the next time, if it has one.
func (r *recordings) answerTo(ask protocol.Message, spend bool) protocol.Message {
	take := func(from map[protocol.Message][]protocol.Message, question protocol.Message) (protocol.Message, bool) {
		answers := from[question]
		if len(answers) == 0 {
			return protocol.Message{}, false
		}
		if spend && len(answers) > 1 {
			from[question] = answers[:len(answers)-1]
		}
		return answers[len(answers)-1], true
	}
	if answer, known := take(r.byQuestion, ask); known {
		return answer
	}
	rounds := slices.Clone(r.Protocol.Split(r.all[r.Random.Below(len(r.all))]))
	for i, question := range r.Protocol.Split(ask) {
		if answer, known := take(r.byRound, r.meaningOf(question)); known {
			rounds[i] = answer
		}
	}
	return r.Protocol.Join(rounds...)
}
