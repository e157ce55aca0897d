package setting

import (
	"errors"
	"fmt"
	"strings"
)

// Error is a complaint about a key, named relative to the caller's section.
type Error struct{ Key, Message string }

func (e *Error) Error() string { return e.Key + ": " + e.Message }

// Errorf returns an *Error.
func Errorf(key, format string, args ...any) error {
	return &Error{key, fmt.Sprintf(format, args...)}
}

// Complaints flattens an error, perhaps joined, into its complaints. One that names no
// key gets the empty one.
func Complaints(err error) (list []Error) {
	switch e := err.(type) {
	case nil:
	case *Error:
		list = append(list, *e)
	case interface{ Unwrap() []error }:
		for _, part := range e.Unwrap() {
			list = append(list, Complaints(part)...)
		}
	default:
		list = append(list, Error{Message: err.Error()})
	}
	return list
}

// Under puts a section's name before the keys in err. It keeps nil as nil.
func Under(section string, err error) error {
	var moved []error
	for _, e := range Complaints(err) {
		moved = append(moved, &Error{strings.Trim(section+"."+e.Key, "."), e.Message})
	}
	return errors.Join(moved...)
}
