package statuspages

import (
	"context"
	"encoding/hex"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/miekg/dns"

	"stillup/db"
	"stillup/internal/domain/actor"
	"stillup/internal/lib/fault"
	"stillup/internal/service/limits"
)

const dnsTimeout = 3 * time.Second

var domainChecks = limits.Rule{Name: "domain check", What: "domain checks", Max: 60, Window: 10 * time.Minute}

// DNSRecord is a record for a domain's owner to add.
type DNSRecord struct {
	Type  string `json:"type"`
	Name  string `json:"name"`
	Value string `json:"value"`
}

func (s *Service) recordFor(p *Page) *DNSRecord {
	if p.Domain == "" {
		return nil
	}
	proof := s.Box.Sign("page domain "+p.ID.String(), []byte(p.Domain))
	return &DNSRecord{Type: "TXT", Name: "_stillup." + p.Domain, Value: "stillup-verification=" + hex.EncodeToString(proof[:16])}
}

// VerifyDomain looks for the page's DNS record, and starts to serve the domain if it is there.
func (s *Service) VerifyDomain(ctx context.Context, who actor.Actor, id uuid.UUID) (Page, error) {
	if err := who.Require(actor.Member); err != nil {
		return Page{}, err
	}
	p, err := s.Get(ctx, who, id)
	if err != nil {
		return p, err
	}
	if p.DomainRecord == nil {
		return p, fault.Invalid("domain", "is not set")
	}
	if err := domainChecks.Take(ctx, s.Store, who.WorkspaceID.String()); err != nil {
		return p, err
	}
	if err := s.findRecord(ctx, p.DomainRecord); err != nil {
		return p, err
	}
	err = s.Store.InTxAtOnce(ctx, func(tx *db.Tx) error {
		losers, err := tx.ReleaseDomain(ctx, p.Domain)
		if err != nil {
			return fmt.Errorf("release domain: %w", err)
		}
		for _, workspace := range losers {
			tx.Announce(db.Change{Topic: Topic, Workspace: workspace})
		}
		announce(tx, who, id, Topic, TopicAddresses)
		return tx.VerifyDomain(ctx, db.VerifyDomainParams{
			WorkspaceID:      who.WorkspaceID,
			ID:               id,
			Domain:           p.Domain,
			DomainVerifiedAt: &tx.Now,
		})
	})
	if err != nil {
		return p, err
	}
	return s.Get(ctx, who, id)
}

func (s *Service) findRecord(ctx context.Context, want *DNSRecord) error {
	var reply *dns.Msg
	for attempt, network := range []string{"udp", "tcp", "udp"} {
		reply = s.askTXT(ctx, network, attempt, want.Name)
		if reply != nil {
			break
		}
	}
	if reply == nil {
		return fault.Unavailable("DNS gave no answer about %s; try again in a moment", want.Name)
	}
	for _, answer := range reply.Answer {
		if txt, ok := answer.(*dns.TXT); ok && strings.Trim(strings.Join(txt.Txt, ""), `\" `) == want.Value {
			return nil
		}
	}
	return fault.Invalid("domain", "has no TXT record at %s with the value %s yet; a new record can take some minutes to spread", want.Name, want.Value)
}

// askTXT returns nil unless the server gave a whole answer.
func (s *Service) askTXT(ctx context.Context, network string, attempt int, name string) *dns.Msg {
	ctx, cancel := context.WithTimeout(ctx, dnsTimeout)
	defer cancel()
	conn, err := s.Guard.DialNameServer(ctx, network, attempt)
	if err != nil {
		return nil
	}
	defer conn.Close()
	reply, _, err := new(dns.Client).ExchangeWithConnContext(ctx, new(dns.Msg).SetQuestion(dns.Fqdn(name), dns.TypeTXT), &dns.Conn{Conn: conn})
	if err != nil || reply.Truncated || reply.Rcode != dns.RcodeSuccess && reply.Rcode != dns.RcodeNameError {
		return nil
	}
	return reply
}
