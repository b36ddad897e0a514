package probe

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"stillup/internal/netguard"
	"stillup/internal/probe/checkerr"
)

// during prefixes err with the part of the check in which it happened.
func (r *run) during(part string, err error) error {
	if err == nil {
		return nil
	}
	return &checkerr.Error{Message: part + ": " + r.explain(err), Inconclusive: isInconclusive(err), Cause: err}
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

func isOutOfSockets(err error) bool {
	return isAny(err, syscall.EMFILE, syscall.ENFILE, syscall.ENOBUFS, syscall.ENOMEM,
		syscall.EADDRNOTAVAIL, syscall.EADDRINUSE, syscall.EAFNOSUPPORT)
}

func isInconclusive(err error) bool {
	if err == nil {
		return false
	}
	if f, ok := errors.AsType[*checkerr.Error](err); ok && f.Inconclusive {
		return true
	}
	return isOutOfSockets(err)
}

func isRefusedByGuard(err error) bool {
	_, ok := errors.AsType[*netguard.RefusedError](err)
	return ok
}

func isTimeout(err error) bool {
	return isAny(err, context.DeadlineExceeded, os.ErrDeadlineExceeded, syscall.ETIMEDOUT)
}

// explain turns err into a message for users.
func (r *run) explain(err error) string {
	if f, ok := errors.AsType[*checkerr.Error](err); ok {
		return f.Message
	}
	if refused, ok := errors.AsType[*netguard.RefusedError](err); ok {
		return "Not allowed: " + refused.Error()
	}
	if family, ok := errors.AsType[*netguard.FamilyError](err); ok {
		return "The host " + family.Error()
	}
	if isOutOfSockets(err) {
		errno, _ := errors.AsType[syscall.Errno](err)
		return "This location could not open a socket: " + errno.Error()
	}
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		return explainLookup(dns)
	}
	if message := explainTLS(err, r.prober.now()); message != "" {
		return message
	}
	switch {
	case isTimeout(err):
		return fmt.Sprintf("Timed out after %d s while %s", r.Settings.TimeoutSeconds, r.activity)
	case errors.Is(err, syscall.ECONNREFUSED):
		return "Connection refused: nothing is listening on that port"
	case isAny(err, syscall.EHOSTUNREACH, syscall.ENETUNREACH):
		return "No route to the host"
	case isAny(err, syscall.ECONNRESET, syscall.EPIPE):
		return "The server reset the connection while we were " + r.activity
	case isAny(err, io.EOF, io.ErrUnexpectedEOF):
		return "The server closed the connection while we were " + r.activity
	}
	if op, ok := errors.AsType[*net.OpError](err); ok {
		err = op.Err // This leaves out the location's own address.
	}
	return fmt.Sprintf("Failed while %s: %s", r.activity, err)
}

func explainLookup(err *net.DNSError) string {
	switch {
	case err.IsNotFound:
		return fmt.Sprintf("The name %s was not found in DNS", err.Name)
	case err.IsTimeout:
		return fmt.Sprintf("The DNS lookup of %s timed out", err.Name)
	}
	return fmt.Sprintf("The DNS lookup of %s failed: the name server gave no usable response", err.Name)
}

func explainTLS(err error, now time.Time) string {
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		return explainValidity(invalid.Cert, now)
	}
	if wrong, ok := errors.AsType[x509.HostnameError](err); ok {
		names := slices.Clone(wrong.Certificate.DNSNames)
		for _, ip := range wrong.Certificate.IPAddresses {
			names = append(names, ip.String())
		}
		if len(names) == 0 {
			return "The certificate lists no names, so it is not valid for " + wrong.Host
		}
		return fmt.Sprintf("The certificate is for %s, not for %s", strings.Join(names[:min(len(names), 4)], ", "), wrong.Host)
	}
	if unknown, ok := errors.AsType[x509.UnknownAuthorityError](err); ok && unknown.Cert != nil {
		if slices.Equal(unknown.Cert.RawIssuer, unknown.Cert.RawSubject) {
			return "The certificate is not trusted: it is self-signed"
		}
		return fmt.Sprintf("The certificate is not trusted: its issuer %q is unknown, or an intermediate certificate is missing",
			unknown.Cert.Issuer.CommonName)
	}
	if other, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "The certificate is not valid: " + strings.TrimPrefix(other.Err.Error(), "x509: ")
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return "The server does not speak TLS on this port"
	}
	if alert := remoteAlert(err); alert != "" {
		return "The server refused the TLS handshake: " + alert
	}
	return ""
}

func explainValidity(cert *x509.Certificate, now time.Time) string {
	subject := "The certificate"
	if cert.IsCA && len(cert.DNSNames)+len(cert.IPAddresses) == 0 {
		subject = fmt.Sprintf("The issuer's certificate %q", cert.Subject.CommonName)
	}
	if now.Before(cert.NotBefore) {
		return subject + " is not valid before " + formatTime(cert.NotBefore)
	}
	return subject + " expired on " + formatTime(cert.NotAfter)
}

// remoteAlert is the text of a TLS alert from the peer; crypto/tls has no exported type for it.
func remoteAlert(err error) string {
	if op, ok := errors.AsType[*net.OpError](err); ok && op.Op == "remote error" {
		return strings.TrimPrefix(op.Err.Error(), "tls: ")
	}
	return ""
}

func formatTime(t time.Time) string { return t.UTC().Format("2 Jan 2006 15:04 UTC") }
