import type { Channel } from '../config/alert-settings.js';
import { clockTime } from '../plan/day.js';
import { post } from './post.js';
import { bodyOf, oneLine, type RunReport, subjectOf, userAtHost } from './run-report.js';

/** Slack splits a longer message in two. */
const SLACK_CHARACTERS = 4000;
const WECOM_BYTES = 2048;
const MAIL_BYTES = 1 << 20;

const COLORS = { time: '#000', text: '#173177', succeeded: '#4DB361', failed: '#BB4444' };

const withinBytes = (most: number) => (text: string) => Buffer.byteLength(text) <= most;
const slackText = (text: string): string =>
  text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
/** `<@name>` would mention someone, and WeCom has no escape for it. */
const wecomText = (text: string): string => text.replaceAll('<@', '<\u200b@');

/** One try. It throws a Refusal. */
export async function send(channel: Channel, report: RunReport): Promise<void> {
  const subject = subjectOf(report, channel['subject-prefix']);
  const chatText = (escape: (text: string) => string, fits: (text: string) => boolean): string => {
    const spelled = (body: string): string => escape(`${Array.from(subject).slice(0, 400).join('')}\n${body}`);
    return spelled(bodyOf(report, (body) => fits(spelled(body))));
  };
  const letter = (): string => bodyOf(report, withinBytes(MAIL_BYTES));
  switch (channel.type) {
    case 'mail':
      return post(channel.api.url, {
        email_receiver: channel.to.join(','),
        email_subject: subject,
        email_content: letter(),
      });
    case 'wechat': {
      const form = new URLSearchParams({
        appid: channel.app,
        group: channel.group,
        data: wechatData(report, channel['subject-prefix']),
      });
      return post(channel.api.url, form);
    }
    case 'slack':
      return post(channel.url, {
        text: chatText(slackText, (text) => text.length <= SLACK_CHARACTERS),
        mrkdwn: false,
        unfurl_links: false,
      });
    case 'wecom':
      return post(channel.url, { msgtype: 'text', text: { content: chatText(wecomText, withinBytes(WECOM_BYTES)) } });
    case 'webhook':
      return post(channel.url, { subject, text: letter(), result: report.result }, channel);
    case 'smtp':
      return (await import('./send-mail.js')).sendMail(channel, subject, letter());
  }
}

function wechatData(report: RunReport, prefix: string | undefined): string {
  const hasFailed = report.result.status === 'failed';
  return JSON.stringify({
    first: { value: clockTime(report.finishedAt, report.timezone), color: COLORS.time },
    keyword1: { value: userAtHost(), color: COLORS.text },
    keyword2: { value: oneLine(`${prefix ? `[${prefix}]` : ''}${report.component}`), color: COLORS.text },
    keyword3: { value: hasFailed ? '失败' : '成功', color: hasFailed ? COLORS.failed : COLORS.succeeded },
    remark: { value: bodyOf(report, withinBytes(WECOM_BYTES)), color: COLORS.text },
  });
}
