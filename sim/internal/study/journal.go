package study

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"sync"
)

// Journal keeps the results of a long task's steps by name, so that the task can resume. It is safe for concurrent use.
type Journal struct {
	Folder string // "" keeps them in memory only
	Note   func(string)

	mutex   sync.Mutex
	known   map[string]json.RawMessage
	resumed bool
}

// entry is a step's file.
type entry struct {
	Step   string          `json:"step"`
	Build  string          `json:"build"`
	Result json.RawMessage `json:"result"`
}

// Step returns what do does, unless this very build has done the step before.
func (j *Journal) Step(name string, do func() (json.RawMessage, error)) (result json.RawMessage, err error) {
	path := filepath.Join(j.Folder, fmt.Sprintf("%.8x.json", sha256.Sum256([]byte(name))))
	result = j.recall(name, path)
	if result != nil {
		return result, nil
	}
	if result, err = do(); err != nil {
		return nil, err
	}
	j.mutex.Lock()
	defer j.mutex.Unlock()
	j.known[name] = result
	if j.Folder == "" {
		return result, nil
	}
	return result, writeSealed(path, &entry{name, maker(), result})
}

// DiscardJournal removes a Journal's folder. It is first moved aside, so that an interrupt leaves all its steps or none.
func DiscardJournal(folder string) error {
	aside := folder + "-discarded"
	if err := os.RemoveAll(aside); err != nil {
		return err
	}
	if err := os.Rename(folder, aside); err != nil && !os.IsNotExist(err) {
		return err
	}
	return os.RemoveAll(aside)
}

func (j *Journal) recall(name, path string) json.RawMessage {
	j.mutex.Lock()
	defer j.mutex.Unlock()
	if j.known == nil {
		j.known = map[string]json.RawMessage{}
	}
	if j.known[name] != nil || j.Folder == "" {
		return j.known[name]
	}
	var e entry
	if err := readSealed(path, &e); err != nil && !os.IsNotExist(err) {
		j.Note(fmt.Sprintf("%v; doing that step again", err))
	} else if e.Step == name && e.Build == maker() {
		j.known[name] = e.Result
		if !j.resumed {
			j.resumed = true
			j.Note("resuming: taking up the steps that were finished already")
		}
	}
	return j.known[name]
}
