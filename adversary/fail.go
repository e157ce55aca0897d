package adversary

// Fail stops the run with an error, to which the simulator adds the names of the adversary and the token. It does not
// return. Call it from the Prepare of an Attack or a Plan, from an attempt, from Study or from a Learner, and on the
// goroutine that called that function.
//
// It is for an attack that cannot go on. One that merely has nothing to try returns a nil attempt.
func Fail(err error) { panic(failure{err}) }

// failure unwinds an attack as far as the simulator, which knows it by its method.
type failure struct{ error }

func (f failure) AttackFailure() error { return f.error }
