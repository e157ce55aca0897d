package service

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"go.etcd.io/bbolt"

	"treverse/protocol"
	"treverse/protocol/enroll"
)

var (
	recordsBucket, countersBucket = []byte("records"), []byte("counters")

	errEnrolled = errors.New("this token has a record already")
)

// store keeps the records, and implements verifier.Counters. A change is on the disk before its method returns.
type store struct{ *bbolt.DB }

func openStore(path string) (store, error) {
	// A record is as secret as a key, so only its owner may read the file.
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{Timeout: time.Second})
	if err != nil {
		return store{}, fmt.Errorf("cannot open %s, which another server may be using: %w", path, err)
	}
	return store{db}, db.Update(func(tx *bbolt.Tx) error {
		_, err := tx.CreateBucketIfNotExists(recordsBucket)
		if err == nil {
			_, err = tx.CreateBucketIfNotExists(countersBucket)
		}
		return err
	})
}

func keyOf(id protocol.Identity) []byte {
	return binary.BigEndian.AppendUint32(binary.BigEndian.AppendUint32(nil, uint32(id.Fleet)), uint32(id.Token))
}

// add never replaces a record.
func (s store) add(id protocol.Identity, record []byte) error {
	return s.Update(func(tx *bbolt.Tx) error {
		records := tx.Bucket(recordsBucket)
		if records.Get(keyOf(id)) != nil {
			return errEnrolled
		}
		return records.Put(keyOf(id), record)
	})
}

// record returns nil if the token has none.
func (s store) record(id protocol.Identity) (*enroll.Record, error) { return s.first(keyOf(id)) }

// firstOf returns nil if no token of the fleet has a record.
func (s store) firstOf(fleet int) (*enroll.Record, error) {
	return s.first(keyOf(protocol.Identity{Fleet: fleet})[:4])
}

func (s store) first(prefix []byte) (record *enroll.Record, err error) {
	err = s.View(func(tx *bbolt.Tx) (err error) {
		if key, data := tx.Bucket(recordsBucket).Cursor().Seek(prefix); bytes.HasPrefix(key, prefix) {
			record, err = enroll.Load(bytes.Clone(data))
		}
		return err
	})
	return record, err
}

func lastIn(tx *bbolt.Tx, id protocol.Identity) uint32 {
	if data := tx.Bucket(countersBucket).Get(keyOf(id)); data != nil {
		return binary.BigEndian.Uint32(data)
	}
	return 0
}

func (s store) Last(_ context.Context, id protocol.Identity) (last uint32, err error) {
	err = s.View(func(tx *bbolt.Tx) error {
		last = lastIn(tx, id)
		return nil
	})
	return last, err
}

func (s store) Advance(_ context.Context, id protocol.Identity, counter uint32) (advanced bool, err error) {
	err = s.Update(func(tx *bbolt.Tx) error {
		if advanced = counter > lastIn(tx, id); !advanced {
			return nil
		}
		return tx.Bucket(countersBucket).Put(keyOf(id), binary.BigEndian.AppendUint32(nil, counter))
	})
	return advanced && err == nil, err
}
